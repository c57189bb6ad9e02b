#include "figure/accuracy.hpp"

#include <algorithm>

#include "base/lists.hpp"
#include "base/random.hpp"

namespace madmm {

ErrorGauge::ErrorGauge(const Mesh& target)
    : surface_(surface_of(target)), geodesics_(surface_), diameter_(geodesics_.diameter()) {}

double ErrorGauge::error(int vertex, int true_vertex) {
  const double distance =
      geodesics_.distance(surface_.row_of_vertex[vertex], surface_.row_of_vertex[true_vertex]);
  return std::min(distance / diameter_, 1.0);
}

std::vector<int> evaluation_points(Index count, Index most) {
  std::vector<int> points = numbers_below(count);
  if (count <= most) return points;
  Random random(0);
  for (Index i = 0; i < most; ++i) std::swap(points[i], points[i + random.below(count - i)]);
  points.resize(most);
  return points;
}

}  // namespace madmm
