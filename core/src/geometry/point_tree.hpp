#pragma once

#include <memory>
#include <span>

#include <madmm/matrix.hpp>

namespace madmm {

/// Exact nearest neighbours by a k-d tree. Searches allocate little and may run on many threads at once.
class PointTree {
 public:
  /// Takes a point per row, and at least one.
  explicit PointTree(Matrix points);
  ~PointTree();

  /// Fills both spans, which are no longer than the number of points, with those nearest first.
  void nearest(const double* query, std::span<int> points, std::span<double> squared_distances) const;
  int nearest(const double* query) const;

  /// Returns the point at this place in the order of the leaves. Searches in that order find their way in the
  /// cache.
  int in_order(Index place) const;

 private:
  struct Tree;
  std::unique_ptr<Tree> tree_;
};

}  // namespace madmm
