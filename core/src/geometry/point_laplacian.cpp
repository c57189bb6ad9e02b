#include <madmm/laplacian.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include "base/memory.hpp"
#include "base/parallel_for.hpp"
#include "base/polling.hpp"
#include "base/require.hpp"
#include "geometry/graph_laplacian.hpp"
#include "geometry/point_tree.hpp"

namespace madmm {
namespace {

/// Joins each point to its nearest others, with the weight exp(−2d² / (σᵢ² + σⱼ²)), where σ is the distance
/// to a point's farthest neighbour. No weight is under e⁻², so that an outlier cannot come loose.
SparseMatrix neighbour_graph(const Matrix& points, Index neighbours, const RunContext& run) {
  const Index count = points.rows();
  const Index found = neighbours + 1;  // The point itself is found too.
  const PointTree tree(points);
  std::vector<int> near(count * found);
  Matrix squared(count, found);
  constexpr Index batch = 32;  // In many dimensions one search takes milliseconds.
  parallel_for((count + batch - 1) / batch, [&](Index part) {
    run.check(static_cast<double>(part * batch) / static_cast<double>(count));
    for (Index place = part * batch; place < std::min(count, (part + 1) * batch); ++place) {
      const Index i = tree.in_order(place);
      tree.nearest(&points(i, 0), std::span(near).subspan(i * found, found),
                   std::span(&squared(i, 0), found));
    }
  });

  std::vector<Eigen::Triplet<double>> edges;
  edges.reserve(2 * near.size());
  for (Index i = 0; i < count; ++i) {
    for (Index place = 0; place < found; ++place) {
      const int j = near[i * found + place];
      if (j == i) continue;
      const double scale = (squared(i, neighbours) + squared(j, neighbours)) / 2;
      const double weight = scale > 0 ? std::exp(-squared(i, place) / scale) : 1;
      edges.emplace_back(i, j, weight);
      edges.emplace_back(j, i, weight);
    }
  }
  run.check();
  SparseMatrix adjacency(count, count);
  adjacency.setFromTriplets(edges.begin(), edges.end(), [](double first, double /*same*/) { return first; });
  return adjacency;
}

}  // namespace

Laplacian detail::make_point_laplacian(const Matrix& points, Index neighbours, Fragments fragments,
                                       const Options& options) {
  require(points.rows() >= 2 && points.cols() >= 1,
          "a point cloud needs at least two points with coordinates");
  require(neighbours >= 1, "the number of neighbours must be at least 1, not ", neighbours);
  for (Index i = 0; i < points.rows(); ++i) {
    if (!points.row(i).allFinite()) refuse("point ", i, " (from 0) has a coordinate that is not finite");
  }
  neighbours = std::min(neighbours, points.rows() - 1);
  const double entries = 2.0 * static_cast<double>(points.rows()) * static_cast<double>(neighbours + 1);
  require(entries < std::numeric_limits<int>::max(), "the graph of ", points.rows(), " points with ",
          neighbours, " neighbours each would have over 2 billion entries. Use fewer neighbours");
  require_memory(48 * entries, "the graph of the nearest neighbours");

  // Scaling by a power of two is exact, and keeps squared distances in range.
  const double largest = points.cwiseAbs().maxCoeff();
  require(largest >= std::numeric_limits<double>::min(), "all points lie at the origin");
  const SingleActivity run(options, "Finding the neighbours");
  return laplacian_of_graph(neighbour_graph(points * std::ldexp(1.0, -std::ilogb(largest)), neighbours, run),
                            fragments, run);
}

}  // namespace madmm
