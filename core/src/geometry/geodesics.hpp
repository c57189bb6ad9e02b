#pragma once

#include <vector>

#include "geometry/surface.hpp"
#include "graph/shortest_paths.hpp"

namespace madmm {

/// Shortest paths along the edges of a surface, which exceed true geodesics by a few percent.
/// One object serves one thread.
class Geodesics {
 public:
  /// The surface must outlive this object.
  explicit Geodesics(const Surface& surface);

  /// Returns the distance, which is infinite between components. It is found by A*, so the cost follows the
  /// distance and not the size of the mesh.
  double distance(int from, int to);

  /// Returns the distance to every row.
  std::vector<double> distances_from(int source, const RunContext& run = {}) const;

  /// Returns the longest path that a few sweeps find: a lower bound that is exact on most shapes.
  double diameter(const RunContext& run = {});

  /// Returns up to `count` rows, each as far as can be from those before it. So every prefix covers the
  /// surface evenly.
  std::vector<int> farthest_points(Index count, const RunContext& run = {}) const;

 private:
  double straight(int a, int b) const { return (positions_.row(a) - positions_.row(b)).norm(); }

  Eigen::Map<const Eigen::Matrix<double, Eigen::Dynamic, 3, Eigen::RowMajor>> positions_;
  Adjacency edges_;
  std::vector<double> distances_;  // The last search left these.
  std::vector<int> reached_;
};

}  // namespace madmm
