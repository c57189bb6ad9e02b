#include "geometry/geodesics.hpp"

#include <array>
#include <utility>

namespace madmm {

Geodesics::Geodesics(const Surface& surface)
    : positions_(surface.positions.data(), surface.positions.rows(), 3),
      distances_(positions_.rows(), no_path) {
  const Adjacency sides(positions_.rows(), [&](const auto& add) {
    for (const auto& corners : surface.triangles) {
      for (int i = 0; i < 3; ++i) add(corners[i], corners[(i + 1) % 3], 0);
    }
  });
  // Most edges are a side of two triangles. Single precision hides the rounding of lengths that are equal.
  edges_ = Adjacency(sides.nodes(), [&](const auto& add) {
    std::vector<int> seen_by(sides.nodes(), -1);
    for (int a = 0; a < sides.nodes(); ++a) {
      for (Index side = sides.starts[a]; side < sides.starts[a + 1]; ++side) {
        const int b = sides.neighbours[side];
        if (b > a && std::exchange(seen_by[b], a) != a) add(a, b, static_cast<float>(straight(a, b)));
      }
    }
  });
}

double Geodesics::distance(int from, int to) {
  for (const int row : reached_) distances_[row] = no_path;
  reached_ = {from};
  distances_[from] = 0;
  spread_paths(
      edges_, std::array{from}, distances_, {}, [&](int row, int /*from*/) { reached_.push_back(row); }, to,
      [&](int row) { return straight(row, to); });
  return distances_[to];
}

std::vector<double> Geodesics::distances_from(int source, const RunContext& run) const {
  return voronoi_cells(edges_, {&source, 1}, run).distances;
}

double Geodesics::diameter(const RunContext& run) {
  constexpr Index tips = 5;
  double longest = 0;
  int far_end = 0;
  const auto sweep = [&](int source) {
    const std::vector<double> distances = distances_from(source, run);
    for (int row = 0; row < edges_.nodes(); ++row) {
      if (distances[row] <= longest || distances[row] == no_path) continue;
      longest = distances[row];
      far_end = row;
    }
  };
  for (const int tip : farthest_points(tips, run)) sweep(tip);
  sweep(far_end);
  return longest;
}

std::vector<int> Geodesics::farthest_points(Index count, const RunContext& run) const {
  // The start depends on the geometry and not on the numbering.
  int outermost = 0;
  positions_.rowwise().squaredNorm().maxCoeff(&outermost);
  return madmm::farthest_points(edges_, outermost, count, run).centres;
}

}  // namespace madmm
