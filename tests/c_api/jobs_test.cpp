#include <madmm/madmm.h>

#include <gtest/gtest.h>

#include <array>
#include <cmath>
#include <cstdlib>
#include <numeric>
#include <utility>
#include <vector>

#include <madmm/match.hpp>
#include <madmm/modes.hpp>

#include "base/random.hpp"

namespace madmm {
namespace {

template <int layout>
struct Arrays {
  static constexpr int code = layout;
  template <class Scalar>
  using Of = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic,
                           layout == MADMM_ROW_MAJOR ? Eigen::RowMajor : Eigen::ColMajor>;
};

template <class Struct>
Struct sized() {
  Struct result{};
  result.size = sizeof result;
  return result;
}

/// A hilly sheet without symmetries, as arrays and as a Mesh.
template <class Layout>
struct Sheet {
  static constexpr int side = 14;

  Sheet() {
    for (int v = 0; v < side * side; ++v) {
      const std::div_t cell = std::div(v, side);
      const double x = 0.13 * cell.quot;
      const double y = 0.08 * cell.rem * (1 + x / 3);
      mesh.vertices.push_back({x, y, 0.3 * std::sin(3 * x) * y});
      if (x > 0 && y > 0)
        mesh.triangles.insert(mesh.triangles.end(), {{v, v - side, v - side - 1}, {v, v - side - 1, v - 1}});
    }
    coordinates.resize(mesh.vertices.size(), 3);
    triangles.resize(mesh.triangles.size(), 3);
    for (int j = 0; j < 3; ++j) {
      for (Index v = 0; v < coordinates.rows(); ++v) coordinates(v, j) = mesh.vertices[v][j];
      for (Index t = 0; t < triangles.rows(); ++t) triangles(t, j) = mesh.triangles[t][j];
    }
  }

  Mesh mesh;
  typename Layout::template Of<double> coordinates;
  typename Layout::template Of<std::int32_t> triangles;
};

template <class Layout>
class CJobs : public ::testing::Test {};
using BothLayouts = ::testing::Types<Arrays<MADMM_ROW_MAJOR>, Arrays<MADMM_COLUMN_MAJOR>>;
TYPED_TEST_SUITE(CJobs, BothLayouts, );

TYPED_TEST(CJobs, ModesOfAMeshAreThoseOfTheCppCall) {
  const Sheet<TypeParam> sheet;
  typename TypeParam::template Of<double> modes(sheet.coordinates.rows(), 3);
  double mu = 0;
  auto job = sized<madmm_modes_job>();
  job.vertex_count = sheet.coordinates.rows();
  job.coordinates = sheet.coordinates.data();
  job.triangles = sheet.triangles.data();
  job.triangle_count = sheet.triangles.rows();
  job.count = 3;
  job.modes = modes.data();
  job.mu_used = &mu;
  Vector supports(3);
  job.supports = supports.data();
  ASSERT_EQ(madmm_modes(TypeParam::code, &job, nullptr, nullptr), MADMM_CONVERGED);
  const ModesResult expected = compressed_modes(mesh_laplacian(sheet.mesh), {.count = 3});
  EXPECT_TRUE(modes == expected.modes);
  EXPECT_EQ(mu, expected.mu);
  EXPECT_TRUE(supports == expected.supports);

  auto sparse = sized<madmm_sparse>();
  job.modes = nullptr;
  job.sparse_modes = &sparse;
  ASSERT_EQ(madmm_modes(TypeParam::code, &job, nullptr, nullptr), MADMM_CONVERGED);
  Matrix unpacked = Matrix::Zero(sparse.rows, sparse.cols);
  for (Index row = 0; row < sparse.rows; ++row) {
    for (auto at = sparse.row_starts[row]; at < sparse.row_starts[row + 1]; ++at)
      unpacked(row, sparse.columns[at]) = sparse.values[at];
  }
  EXPECT_TRUE(unpacked == expected.modes);
  EXPECT_EQ(sparse.row_starts[sparse.rows], (unpacked.array() != 0).count());

  job.start = &sparse;
  EXPECT_EQ(madmm_modes(TypeParam::code, &job, nullptr, nullptr), MADMM_BAD_INPUT);
  job.sparse_modes = nullptr;
  job.modes = modes.data();
  ASSERT_EQ(madmm_modes(TypeParam::code, &job, nullptr, nullptr), MADMM_CONVERGED);
  EXPECT_LT((modes - expected.modes).norm(), 0.1 * modes.norm());
  madmm_sparse_free(&sparse);
  EXPECT_EQ(sparse.values, nullptr);
}

TYPED_TEST(CJobs, ModesOfAProductHaveTheSpectrumOfARing) {
  constexpr Index size = 50;
  const double mu = 0;
  typename TypeParam::template Of<double> modes(size, 3);
  Eigen::Vector3d energies;
  auto job = sized<madmm_modes_job>();
  job.domain = MADMM_OWN_ROWS;
  job.vertex_count = size;
  job.count = 3;
  job.mu = &mu;
  job.modes = modes.data();
  job.energies = energies.data();
  job.multiply = [](void* /*user*/, std::int64_t columns, const double* x, double* out) {
    using Block = typename TypeParam::template Of<double>;
    const auto given = Block::Map(x, size, columns);
    for (Index i = 0; i < size; ++i)
      Block::Map(out, size, columns).row(i) =
          2 * given.row(i) - given.row((i + 1) % size) - given.row((i + size - 1) % size);
    return 0;
  };
  ASSERT_EQ(madmm_modes(TypeParam::code, &job, nullptr, nullptr), MADMM_CONVERGED);
  EXPECT_NEAR(energies.sum(), 4 - 4 * std::cos(2 * std::acos(-1) / size), 1e-9);

  job.multiply = [](void* /*user*/, std::int64_t /*columns*/, const double* /*x*/, double* /*out*/) {
    return 7;
  };
  EXPECT_EQ(madmm_modes(TypeParam::code, &job, nullptr, nullptr), MADMM_CALLBACK_FAILED);
}

TEST(CJobsOnAGraph, ZeroMuGivesTheSpectrumOfAPath) {
  const std::array<std::int32_t, 4> starts{0, 1, 3, 4};
  std::array<std::int32_t, 4> columns{1, 2, 0, 1};
  const double mu = 0;
  std::array<double, 9> modes{};
  Eigen::Vector3d energies;
  auto job = sized<madmm_modes_job>();
  job.domain = MADMM_GRAPH;
  job.vertex_count = job.count = 3;
  job.row_starts = starts.data();
  job.columns = columns.data();
  job.mu = &mu;
  job.modes = modes.data();
  job.energies = energies.data();
  ASSERT_EQ(madmm_modes(MADMM_ROW_MAJOR, &job, nullptr, nullptr), MADMM_CONVERGED);
  EXPECT_TRUE(energies.isApprox(Eigen::Vector3d(0, 1, 3), 1e-9));
  columns[1] = 3;
  EXPECT_EQ(madmm_modes(MADMM_ROW_MAJOR, &job, nullptr, nullptr), MADMM_BAD_INPUT);
}

TYPED_TEST(CJobs, EmbeddingPlacesAPointAmongAnchorsByBounds) {
  typename TypeParam::template Of<double> anchors(4, 2);
  anchors << 0, 0, 6, 0, 0, 8, NAN, NAN;
  typename TypeParam::template Of<std::int32_t> pairs(3, 2);
  pairs << 3, 0, 3, 1, 3, 2;
  const std::array<double, 3> lower{5, NAN, NAN};
  const std::array<double, 3> upper{NAN, 5.001, 5.001};
  typename TypeParam::template Of<double> points(4, 2);
  std::array<double, 4> errors{};
  auto job = sized<madmm_embed_job>();
  job.point_count = 4;
  job.pairs = pairs.data();
  job.pair_count = 3;
  job.lower = lower.data();
  job.upper = upper.data();
  job.anchors = anchors.data();
  job.loss = MADMM_LOSS_PLAIN;
  job.points = points.data();
  job.median_errors = errors.data();
  ASSERT_EQ(madmm_embed(TypeParam::code, &job, nullptr, nullptr), MADMM_CONVERGED);
  EXPECT_TRUE(points.topRows(3) == anchors.topRows(3));
  EXPECT_LT(std::hypot(points(3, 0) - 3, points(3, 1) - 4), 0.11);
  EXPECT_LT(errors[3], 1e-6);
}

TYPED_TEST(CJobs, EmbeddingFindsTheDoubledDistanceInATableAndAList) {
  constexpr int count = 30;
  const auto truth = Random(5).normal<Matrix>(count, 2);
  typename TypeParam::template Of<double> table(count, count);
  typename TypeParam::template Of<std::int32_t> pairs(count * (count - 1) / 2, 2);
  std::vector<double> listed;
  table.setConstant(-1);  // Only what is above the diagonal may be read.
  for (int a = 0; a < count; ++a) {
    for (int b = a + 1; b < count; ++b) {
      pairs.row(std::ssize(listed)) << b, a;
      listed.push_back(table(a, b) = (truth.row(a) - truth.row(b)).norm() * (a == 0 && b == 4 ? 2 : 1));
    }
  }
  for (const bool list : {false, true}) {
    typename TypeParam::template Of<double> points(count, 2);
    std::vector<std::int8_t> rejected(list ? listed.size() : table.size(), 9);
    auto job = sized<madmm_embed_job>();
    job.point_count = count;
    job.pairs = list ? pairs.data() : nullptr;
    job.pair_count = list ? pairs.rows() : 0;
    job.distances = list ? listed.data() : table.data();
    job.points = points.data();
    job.rejected = rejected.data();
    ASSERT_EQ(madmm_embed(TypeParam::code, &job, nullptr, nullptr), MADMM_CONVERGED);
    EXPECT_NEAR((points.row(0) - points.row(4)).norm(), table(0, 4) / 2, 1e-5);
    EXPECT_EQ(rejected[list ? 3 : 4], 1);
    EXPECT_EQ(std::accumulate(rejected.begin(), rejected.end(), 0), list ? 1 : 2);
  }
}

TEST(CJobsOnAList, MarkThePointWithOneDistanceAsLoose) {
  const std::array<std::int32_t, 14> pairs{0, 1, 0, 2, 0, 3, 1, 2, 1, 3, 2, 3, 3, 4};
  const std::array<double, 7> distances{3, 4, 5, 5, 4, 3, 1};
  std::array<double, 10> points{};
  std::array<std::int8_t, 5> loose{9, 9, 9, 9, 9};
  auto job = sized<madmm_embed_job>();
  job.point_count = 5;
  job.pairs = pairs.data();
  job.pair_count = 7;
  job.distances = distances.data();
  job.points = points.data();
  job.loose = loose.data();
  ASSERT_EQ(madmm_embed(MADMM_ROW_MAJOR, &job, nullptr, nullptr), MADMM_CONVERGED);
  EXPECT_EQ(loose, (std::array<std::int8_t, 5>{0, 0, 0, 0, 1}));
}

TYPED_TEST(CJobs, MatchingTakesTheSettingsAndGivesTheVerdictsOfTheCppCall) {
  const Sheet<TypeParam> sheet;
  const madmm_shape shape{sizeof shape,
                          sheet.coordinates.data(),
                          sheet.coordinates.rows(),
                          sheet.triangles.data(),
                          sheet.triangles.rows(),
                          nullptr,
                          0};
  const std::array shapes{shape, shape};
  const std::array<std::int32_t, 4> landmark{0, 5, 1, 90};
  const double mu = 0;
  double residual = 0;
  std::array<std::int8_t, 2> suspect{9, 9};
  auto job = sized<madmm_match_job>();
  job.shapes = shapes.data();
  job.shape_count = 2;
  job.landmarks = landmark.data();
  job.landmark_count = 1;
  job.basis_size = 6;
  job.refined_size = -1;
  job.mu = &mu;
  job.descriptors = MADMM_HEAT_DESCRIPTORS;
  job.landmark_residuals = &residual;
  job.suspect = suspect.data();
  auto report = sized<madmm_report>();
  ASSERT_EQ(madmm_match(TypeParam::code, &job, nullptr, &report), MADMM_CONVERGED) << report.message;
  const MatchResult expected =
      match_shapes({{"a", "b"}, [&](Index) { return ShapeData{sheet.mesh}; }, {{0, 5, 1, 90}}},
                   {.basis_size = 6, .refined_size = 0, .mu = 0, .descriptors = Descriptors::heat});
  EXPECT_EQ(report.objective, expected.summary.objective);
  EXPECT_EQ(residual, expected.landmarks[0].residual);
  EXPECT_GT(residual, 0.1);
  EXPECT_EQ(suspect, (std::array<std::int8_t, 2>{}));
  job.descriptors = 5;
  EXPECT_EQ(madmm_match(TypeParam::code, &job, nullptr, nullptr), MADMM_BAD_INPUT);
}

TYPED_TEST(CJobs, MatchingFindsARenumbering) {
  const Sheet<TypeParam> sheet;
  const int last = sheet.coordinates.rows() - 1;
  Sheet<TypeParam> reversed;
  reversed.coordinates = sheet.coordinates.colwise().reverse();
  reversed.triangles = last - sheet.triangles.array();
  std::vector<madmm_shape> shapes;
  for (const Sheet<TypeParam>* part : {&sheet, &std::as_const(reversed)}) {
    shapes.push_back({sizeof(madmm_shape), part->coordinates.data(), last + 1, part->triangles.data(),
                      part->triangles.rows(), nullptr, 0});
  }
  typename TypeParam::template Of<std::int32_t> landmarks(24, 4);
  for (int i = 0; i < 24; ++i) landmarks.row(i) << 0, 8 * i, 1, i == 0 ? 0 : last - 8 * i;

  const std::array<std::int32_t, 2> map_pair{0, 1};
  std::vector<std::int32_t> map(last + 1);
  std::int32_t* const maps = map.data();
  std::vector<std::int8_t> rejected(24);
  auto job = sized<madmm_match_job>();
  job.shapes = shapes.data();
  job.shape_count = 2;
  job.landmarks = landmarks.data();
  job.landmark_count = 24;
  job.basis_size = 10;
  job.refined_size = 30;
  job.map_pairs = map_pair.data();
  job.map_count = 1;
  job.maps = &maps;
  job.rejected = rejected.data();
  auto report = sized<madmm_report>();
  ASSERT_EQ(madmm_match(TypeParam::code, &job, nullptr, &report), MADMM_CONVERGED) << report.message;
  for (int v = 0; v <= last; ++v) ASSERT_EQ(map[v], last - v);
  EXPECT_EQ(rejected[0], 1);
  EXPECT_EQ(std::accumulate(rejected.begin(), rejected.end(), 0), 1);
}

}  // namespace
}  // namespace madmm
