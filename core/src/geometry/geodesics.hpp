#pragma once

#include <utility>
#include <vector>

#include "geometry/surface.hpp"

namespace madmm {

/// Shortest paths along the edges of a surface, which exceed true geodesics by a few percent.
/// One object serves one thread.
class Geodesics {
 public:
  /// The surface must outlive this object.
  explicit Geodesics(const Surface& surface);

  /// Infinite between components. By A*, so the cost follows the distance and not the size of the mesh.
  double distance(int from, int to);

  /// The longest path that a few sweeps find: a lower bound that is exact on most shapes.
  double diameter();

  /// Up to `count` rows, each as far as can be from those before it. So every prefix covers the surface
  /// evenly.
  std::vector<int> farthest_points(Index count);

 private:
  double straight(int a, int b) const { return (positions_.row(a) - positions_.row(b)).norm(); }
  int outermost() const;
  void spread(int source, int goal = -1);
  void forget();

  Eigen::Map<const Eigen::Matrix<double, Eigen::Dynamic, 3, Eigen::RowMajor>> positions_;
  std::vector<int> first_edge_;
  std::vector<std::pair<int, float>> edges_;  // The other end, and the length.
  std::vector<double> distances_;
  std::vector<int> reached_;
  std::vector<std::pair<double, int>> queue_;
};

}  // namespace madmm
