#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <numbers>

#include "base/random.hpp"
#include "figure/level_set.hpp"
#include "geometry/geodesics.hpp"
#include "geometry/nearest_rows.hpp"

namespace madmm {
namespace {

/// Near a curved sheet, as joint coordinates are, so that most leaves can be passed over.
FloatMatrix sheet(Index count, Index dimensions, Random& random) {
  const Matrix waves = Random(1).normal<Matrix>(2, dimensions);
  const Matrix points = (random.normal<Matrix>(count, 2) * waves).array().sin();
  return (points + 0.02 * random.normal<Matrix>(count, dimensions)).cast<float>();
}

TEST(NearestRows, AgreesWithAPlainScanOnEveryTarget) {
  Random random(0);
  for (const auto target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (const auto& [count, dimensions] : {std::pair(1, 3), {17, 1}, {300, 27}, {2500, 102}}) {
      const FloatMatrix points = sheet(count, dimensions, random);
      const FloatMatrix queries = sheet(count > 1000 ? 101 : 701, dimensions, random);
      const std::vector<int> pruned = NearestRows(points).find(queries);
      const std::vector<int> scanned = NearestRows(points, count).find(queries);
      for (Index query = 0; query < queries.rows(); ++query) {
        const Eigen::VectorXf distances = (points.rowwise() - queries.row(query)).rowwise().squaredNorm();
        ASSERT_LE(std::max(distances[pruned[query]], distances[scanned[query]]), distances.minCoeff() + 1e-4)
            << hwy::TargetName(target);
      }
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

class OnASphere : public ::testing::Test {
 protected:
  const Mesh mesh =
      figure::mesh_level_set([](const Eigen::Vector3d& p) { return p.norm() - 3; }, {0, 0, 0}, 0.3);
  const Surface surface = surface_of(mesh);
  const double radius = std::sqrt(0.25 / std::numbers::pi);  // At unit area.
  Geodesics geodesics{surface};
};

TEST_F(OnASphere, PathsAreALittleLongerThanGreatCircles) {
  for (int row = 1; row < surface.positions.rows(); row += 37) {
    const double cosine = surface.positions.row(0).normalized().dot(surface.positions.row(row).normalized());
    const double arc = radius * std::acos(cosine);
    EXPECT_GT(geodesics.distance(0, row), 0.99 * arc);
    EXPECT_LT(geodesics.distance(0, row), 1.45 * arc);
    EXPECT_NEAR(geodesics.distance(0, row), geodesics.distance(row, 0), 1e-6);
  }
  EXPECT_NEAR(geodesics.diameter() / (std::numbers::pi * radius), 1.05, 0.06);
}

TEST_F(OnASphere, EachFarthestPointIsFarthestFromThoseBefore) {
  const std::vector<int> points = geodesics.farthest_points(5);
  const auto gap = [&](int row) {
    double least = 1;
    for (int i = 0; i < 4; ++i) least = std::min(least, geodesics.distance(points[i], row));
    return least;
  };
  for (int row = 0; row < surface.positions.rows(); row += 11) EXPECT_LE(gap(row), gap(points[4]) + 1e-6);
  EXPECT_EQ(geodesics.farthest_points(1'000'000).size(), mesh.vertices.size());
}

}  // namespace
}  // namespace madmm
