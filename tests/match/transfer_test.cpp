#include <madmm/transfer.hpp>

#include <gtest/gtest.h>

#include <Eigen/Geometry>
#include <cmath>

#include "base/lists.hpp"
#include "base/random.hpp"
#include "io/landmarks/point_lists.hpp"
#include "support/expect.hpp"

namespace madmm {
namespace {

/// A flat square whose joint coordinates are its own before it is scaled, so the true maps are known.
struct Sheet {
  Sheet(int side, double scale) {
    joint.rows.resize(Index{side} * side, 2);
    for (int i = 0; i < side * side; ++i) {
      const int row = i / side;
      const double x = (i % side) / (side - 1.0);
      const double y = row / (side - 1.0);
      joint.rows.row(i) << static_cast<float>(x), static_cast<float>(y);
      mesh.vertices.push_back({scale * x, scale * y, scale});
      if (i % side == 0 || row == 0) continue;
      mesh.triangles.push_back({i - side - 1, i - side, i});
      mesh.triangles.push_back({i - side - 1, i, i - 1});
    }
    joint.row_of_vertex = joint.vertex_of_row = numbers_below(joint.rows.rows());
  }

  MatchedMesh matched() const { return {mesh, joint}; }
  Matrix positions() const { return Matrix::Map(mesh.vertices.front().data(), std::ssize(mesh.vertices), 3); }

  Mesh mesh;
  JointCoordinates joint;
};

TEST(Transfer, IsExactForLinearFieldsAndPointsInsideTriangles) {
  const Sheet coarse(6, 1);
  const Sheet fine(17, 3);
  const Matrix field = transfer_fields(coarse.matched(), fine.matched(), coarse.positions());
  EXPECT_LT((3 * field - fine.positions()).cwiseAbs().maxCoeff(), 1e-5);

  const Matrix images =
      transfer_points(coarse.matched(), fine.matched(), Matrix{{0.33, 0.71, 1.01}, {NAN, NAN, NAN}});
  EXPECT_LT((images.row(0) - Eigen::RowVector3d(0.99, 2.13, 3)).norm(), 1e-5);
  EXPECT_TRUE(std::isnan(images(1, 0)));
  EXPECT_TRUE(test::refuses([&] { transfer_fields(coarse.matched(), fine.matched(), field); }, "289 rows"));
  EXPECT_TRUE(test::refuses([&] { remesh({coarse.mesh, fine.joint}, fine.matched()); }, "not the one"));
}

TEST(Transfer, NeverMixesLabels) {
  const Sheet coarse(6, 1);
  const Sheet fine(18, 1);
  const auto labels = [](const Sheet& sheet) -> Matrix {
    return sheet.positions().col(0).unaryExpr([](double x) { return x < 0.5 ? 2.0 : 9.0; });
  };
  EXPECT_EQ(transfer_labels(coarse.matched(), fine.matched(), labels(coarse)), labels(fine));
}

TEST(Remesh, UnfoldsTheTrianglesOfANoisyMap) {
  constexpr int side = 30;
  Sheet pattern(side, 1);
  const Sheet target(12, 2);
  Random random(3);
  const Matrix noise = 0.02 * random.normal<Matrix>(Index{side} * side, 2);
  for (Index i = 0; i < noise.rows(); ++i) {
    if ((pattern.joint.rows.row(i).array() - 0.5F).abs().maxCoeff() < 0.4F)
      pattern.joint.rows.row(i) += noise.row(i).cast<float>();
  }
  const Mesh mesh = remesh(pattern.matched(), target.matched());
  ASSERT_EQ(mesh.triangles, pattern.mesh.triangles);
  const auto at = [&](int vertex) { return Eigen::Vector3d(mesh.vertices[vertex].data()); };
  int folded = 0;
  for (const auto& [a, b, c] : mesh.triangles) folded += (at(b) - at(a)).cross(at(c) - at(a))[2] <= 0 ? 1 : 0;
  EXPECT_EQ(folded, 0);
  const Matrix positions = Matrix::Map(mesh.vertices.front().data(), noise.rows(), 3);
  EXPECT_LT((positions / 2 - pattern.positions()).norm(), 0.8 * noise.norm());
  EXPECT_EQ(remesh(pattern.matched(), pattern.matched()).vertices, pattern.mesh.vertices);
}

TEST(ShapeSpace, FindsAPlantedComponentWhateverThePlaceTurnSizeAndHand) {
  for (const Index count : {7, 121}) {
    Random random(1);
    auto base = random.normal<Matrix>(60, 3);
    base.rowwise() -= base.colwise().mean().eval();
    const Matrix change = 1e-3 * random.normal<Matrix>(60, 3);
    const Vector amounts = Vector::LinSpaced(count, -1, 1);
    std::vector<Specimen> shapes;
    for (Index i = 0; i < count; ++i) {
      const Eigen::Matrix3d turn = Eigen::AngleAxisd(i, Eigen::Vector3d(3, 1, 2).normalized()).matrix();
      shapes.push_back({(1.0 + i) * ((base + amounts[i] * change) * turn).array() + 5.0 * i, i % 3 == 1});
      if (shapes.back().mirrored) shapes.back().vertices.col(2) *= -1;
    }
    shapes.push_back({random.normal<Matrix>(60, 3), false, false});
    const ShapeSpace space = shape_space(shapes);
    EXPECT_LT((space.mean.normalized() - base.normalized()).norm(), 1e-3);
    EXPECT_GT(space.variances[0], 0.9999 * space.total_variance);
    const Vector scores = space.scores.col(0).head(count);
    EXPECT_NEAR(std::abs(scores.normalized().dot(amounts.normalized())), 1, 1e-6);
    EXPECT_NEAR(scores.squaredNorm() / (count - 1), space.variances[0], 1e-6 * space.variances[0]);
    EXPECT_NEAR(space.sizes[4], 5 * base.norm(), 0.05);
  }
}

TEST(Positions, AreTurnedIntoTheFrameOfTheMeshAndMeasuredAgainstIt) {
  const Sheet sheet(11, 10);
  std::vector<std::string> warnings;
  std::string guess;
  const auto placed = [&](const std::string& system, const std::string& position) {
    io::PointList list = io::parse_fiducial_csv(io::TextFile(
        "a.fcsv", "# CoordinateSystem = " + system + "\n1," + position + ",0,0,0,1,1,1,0,nose,,\n"));
    return io::place_on_mesh(list, sheet.mesh, "cat", warnings, guess).at(0);
  };
  EXPECT_EQ(placed("LPS", "3.1,1.9,10"), 25);
  EXPECT_EQ(placed("RAS", "-3.1,-1.9,10"), 25);
  EXPECT_EQ(guess, "");
  EXPECT_EQ(placed("0", "3.1,1.9,10"), 25);
  EXPECT_NE(guess.find("RAS"), std::string::npos);
  EXPECT_TRUE(warnings.empty());
  EXPECT_EQ(placed("LPS", "3,2,12.5"), 25);
  EXPECT_NE(warnings.at(0).find("\"nose\" by 2.5"), std::string::npos);
  EXPECT_TRUE(test::refuses([&] { placed("IJK", "1,2,3"); }, "coordinate system"));
}

TEST(Positions, FromSlicerArePairedByLabelsByNumbersOrByOrder) {
  using Names = std::vector<std::string>;
  const auto paired = [](const Names& first, const Names& second) {
    io::PointLists lists{{{.names = first}, {.names = second}}};
    io::pair_points(lists);
    return lists.of_shape[1].names;
  };
  EXPECT_EQ(paired({"nose", "tail", "ear"}, {"tail", "nose"}), (Names{"tail", "nose"}));
  EXPECT_EQ(paired({"cat-1", "cat-2", "cat-3"}, {"dog-3", "dog-1"}), (Names{"3", "1"}));
  EXPECT_EQ(paired({"F-1", "F-2", "F-3"}, {"F-1", "F-3", "F-4"}), (Names{"1", "2", "3"}));
  EXPECT_TRUE(test::refuses([&] { paired({"", ""}, {""}); }, "do not pair"));
}

}  // namespace
}  // namespace madmm
