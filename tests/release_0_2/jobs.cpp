// What the jobs gained.

#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include <madmm/modes_on_ranks.hpp>

#include "release.hpp"

namespace release {
namespace {

using namespace madmm;

void sparse_modes() {
  const SparseMatrix w = ring(64);
  const ModesSettings settings{.count = 4, .mu = 0.02, .dense = false, .price = true};
  const ModesResult first = compressed_modes(operator_laplacian(w), settings);
  EXPECT(first.modes.size() == 0 && first.sparse_modes.cols() == 4 && first.stationarity < 0.1);
  const Price price = first.price.value();
  EXPECT(price.eigenvalue_sum > 0 && price.energy_excess > 0 && price.leakage > 0 && price.gap >= 0);
  const double objective = first.summary.objective;
  const ModesSettings warm{.count = 4, .mu = 0.02, .start = SparseModes(first.sparse_modes)};
  EXPECT_NEAR(compressed_modes(operator_laplacian(w), warm).summary.objective, objective, 0.01 * objective);

  const std::vector<std::int64_t> starts(w.outerIndexPtr(), w.outerIndexPtr() + 65);
  const std::vector<std::int64_t> columns(w.innerIndexPtr(), w.innerIndexPtr() + w.nonZeros());
  const OperatorRows rows{
      .starts = starts, .columns = columns, .values = {w.valuePtr(), columns.size()}, .mass = {}};
  const Partitioner none = [](const OperatorRows&) { return std::vector<int>(); };
  EXPECT(rows.size() == 64 && !can_divide_rows(64, settings));
  EXPECT_NEAR(modes_of_rows(rows, settings, {}, single_process(), none).summary.objective, objective,
              0.01 * objective);
  const OperatorProduct product{
      .rows = 64, .multiply = [&](const Matrix& x, Matrix& out) { out = w * x; }, .mass = {}};
  EXPECT_NEAR(modes_of_product(product, settings, {}, single_process()).summary.objective, objective,
              0.01 * objective);
}

void orbitals() {
  const Hamiltonian hamiltonian{.matrix = ring(24), .overlap = 2 * Matrix::Identity(24, 24), .mass = {}};
  const ModesResult priced =
      compressed_orbitals(hamiltonian, {.count = 3, .energy_error = 0.01}, {}, single_process());
  EXPECT(priced.price.value().energy_excess <= 0.01 && priced.complex_modes.size() == 0);
  const Hamiltonian complex{.matrix = Operator::from_parts(ring(24), SparseMatrix(24, 24))};
  const ModesSettings settings{
      .count = 3, .mu = 0.01, .complex_start = std::sqrt(2.0) * priced.modes.cast<Complex>()};
  EXPECT(compressed_orbitals(complex, settings).complex_modes.cols() == 3);

  Matrix mixed(3, 2);
  mixed << 0.6, 0.8, 0.8, -0.6, 0, 0;
  const Matrix x = Eigen::Vector3d(1, 2, 3).asDiagonal();
  const LocaliseResult by_norm =
      localise(mixed, {.overlap = Matrix::Identity(3, 3), .starts = 2}, {.tolerance = 1e-6});
  EXPECT(by_norm.summary.converged() && by_norm.modes.cols() == 2 && by_norm.complex_modes.size() == 0);
  EXPECT_NEAR(by_norm.l1_norms.sum(), 2, 1e-3);
  EXPECT_NEAR(localise(mixed, {.positions = {x}, .second_moment = x * x}, {.tolerance = 1e-6}).spreads.sum(),
              0, 1e-6);
  EXPECT_NEAR(localise(mixed, {.coordinates = Matrix(x.diagonal())}, {}, single_process()).centres.sum(), 3,
              1e-6);
}

void solids() {
  const TetrahedralMesh solid{.vertices = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
                              .tetrahedra = {{0, 1, 2, 3}}};
  EXPECT_NEAR(tetrahedral_laplacian(solid, Fragments::keep, Options{}).mass.sum(), 1, 1e-12);
  const Mesh boundary = boundary_of(solid, Options{});
  EXPECT(boundary.triangles.size() == 4 &&
         mesh_laplacian(boundary, Fragments::drop, Options{}).components == 1);
  EXPECT(graph_laplacian(ring(5).cwiseAbs(), Fragments::drop, Options{}).mass.size() == 5);
  EXPECT(
      point_laplacian(Matrix::Identity(20, 20), default_neighbours, Fragments::drop, Options{}).mass.size() ==
      20);
}

// The corners of a 3 by 4 rectangle.
void embeddings() {
  const std::array distances{3.0, 5.0, 4.0, 4.0, 5.0, 3.0};
  Matrix corners(4, 2);
  corners << 0, 0, 3, 0, 3, 4, 0, 4;
  Matrix anchors = corners;
  anchors.row(3).setConstant(std::nan(""));
  for (const Loss loss : {Loss::squared, Loss::plain, Loss::relative}) {
    const EmbeddingSettings settings{
        .loss = loss, .missing = -1, .anchors = anchors, .start = corners, .loss_only = true};
    const EmbeddingResult result = robust_embedding(DistanceTable{4, distances}, settings);
    EXPECT_NEAR((result.points - corners).norm(), 0, 1e-4);
    const PointError error = result.point_errors.at(3);
    const Stress stress = result.stress;
    EXPECT(error.pairs == 3 && error.rejected == 0 && error.median_error < 1e-4 && result.methods.size() < 9);
    EXPECT(stress.all + stress.kept + stress.rms_error + stress.median_relative_error < 1e-3);
  }
  const std::array pairs{Distance{0, 1}, Distance{1, 2}, Distance{0, 2}};
  const std::array bounds{Bounds{.lower = 3, .upper = 3}, Bounds{4, 4}, Bounds{4.9, 5.1}};
  const Matrix points =
      robust_embedding(DistanceList{.points = 3, .distances = pairs, .bounds = bounds}).points;
  EXPECT_NEAR((points.row(0) - points.row(2)).norm(), 5, 0.11);
}

// A shape and its copy.
void transfers(const Mesh& mesh) {
  Collection collection{.names = {"a", "b"}, .load = [&](Index) { return ShapeData{mesh}; }};
  const Index count = std::ssize(mesh.vertices);
  for (Index vertex = 0; vertex < count; vertex += 4) collection.landmarks.push_back({0, vertex, 1, vertex});
  const MatchResult result = match_shapes(collection, {.basis_size = 10, .refined_size = 20});
  EXPECT(!result.shapes[1].mirrored && result.shapes[1].reversed < 0.1 &&
         result.landmarks[0].misplaced_on == -1);
  int maps = 0;
  for_each_map(
      result, std::array{ShapePair{0, 1}}, [&](ShapePair, const std::vector<int>&) { ++maps; },
      single_process(), Options{});
  EXPECT(maps == 1);

  const MatchedMesh a{.mesh = mesh, .coordinates = result.shapes[0].coordinates};
  const MatchedMesh b{mesh, result.shapes[1].coordinates};
  const SurfacePoint image = surface_map(a, b, Options{}).at(0);
  EXPECT(image.vertices[0] < count &&
         std::abs(image.weights[0] + image.weights[1] + image.weights[2] - 1) < 1e-6);
  EXPECT(remesh(a, b, Options{}).triangles == mesh.triangles);
  const Matrix places = Matrix::Map(mesh.vertices[0].data(), count, 3);
  EXPECT((transfer_fields(a, b, places, Options{}) - places).norm() < 0.1 * places.norm());
  EXPECT((transfer_points(a, b, places, Options{}) - places).norm() < 0.1 * places.norm());
  EXPECT(transfer_labels(a, b, Matrix::Ones(count, 1), Options{}).sum() == count);

  const std::array specimens{Specimen{.vertices = places, .mirrored = false, .trusted = true},
                             Specimen{2 * places}};
  const ShapeSpace space = shape_space(specimens, 0, Options{});
  EXPECT(space.mean.rows() == count && space.total_variance < 1e-12 && space.scores.rows() == 2);
  EXPECT(space.components.rows() == space.variances.size() &&
         std::abs(space.sizes[1] / space.sizes[0] - 2) < 1e-9);
}

}  // namespace

void jobs(const std::filesystem::path& stored) {
  sparse_modes();
  orbitals();
  solids();
  embeddings();
  transfers(io::read_mesh(stored / "torus.off").mesh);
}

}  // namespace release
