#include <gtest/gtest.h>

#include <array>

#include "base/lists.hpp"
#include "graph/scaling.hpp"
#include "graph/shortest_paths.hpp"

namespace madmm {
namespace {

constexpr int side = 9;

/// A grid with steps of 1 across and 2 down, and one more node that nothing reaches.
Adjacency grid_and_island() {
  return {side * side + 1, [](const auto& add) {
            for (int node = 0; node < side * side; ++node) {
              if (node % side > 0) add(node, node - 1, 1);
              if (node >= side) add(node, node - side, 2);
            }
          }};
}

double city_blocks(int a, int b) {
  if (std::max(a, b) == side * side) return a == b ? 0 : no_path;
  return std::abs(a % side - b % side) + 2 * std::abs(a / side - b / side);
}

TEST(Graph, ShortestPathsOnAGridAreCityBlocks) {
  const Matrix paths = shortest_paths(grid_and_island(), numbers_below(side * side + 1));
  for (int a = 0; a < paths.rows(); ++a) {
    for (int b = 0; b < paths.cols(); ++b) ASSERT_EQ(paths(a, b), city_blocks(a, b));
  }
}

TEST(Graph, ANodeLiesInTheCellOfItsNearestCentre) {
  const std::array centres{3, 40, 77};
  const VoronoiCells cells = voronoi_cells(grid_and_island(), centres);
  for (int node = 0; node < side * side; ++node) {
    EXPECT_EQ(cells.distances[node], city_blocks(node, centres[cells.cell_of_node[node]]));
    for (const int centre : centres) EXPECT_LE(cells.distances[node], city_blocks(node, centre));
  }
  EXPECT_EQ(cells.cell_of_node.back(), -1);
}

TEST(Graph, EachSampleIsFarthestFromThoseBeforeIt) {
  const std::vector<int> samples = farthest_points(grid_and_island(), 0, 1000).centres;
  ASSERT_EQ(samples.size(), side * side + 1);
  std::vector<double> gaps(samples.size(), no_path);
  for (const int sample : samples) {
    EXPECT_EQ(gaps[sample], *std::max_element(gaps.begin(), gaps.end()));
    for (int node = 0; node < std::ssize(gaps); ++node)
      gaps[node] = std::min(gaps[node], city_blocks(node, sample));
  }
}

TEST(Graph, LandmarkScalingRecoversEuclideanPoints) {
  Random random(0);
  const auto truth = random.normal<Matrix>(50, 3);
  const std::vector<int> landmarks = some_points(10, 50, random);
  Matrix distances(10, 50);
  for (Index i = 0; i < 10; ++i)
    distances.row(i) = (truth.rowwise() - truth.row(landmarks[i])).rowwise().norm().transpose();
  LandmarkScaling scaling(distances, landmarks, numbers_below(10), 3, random);
  scaling.align(landmarks, truth(landmarks, Eigen::indexing::all));
  EXPECT_LT((scaling.place(numbers_below(50)) - truth).norm(), 1e-9);
}

}  // namespace
}  // namespace madmm
