#pragma once

#include <vector>

#include <madmm/matrix.hpp>

#include "linalg/float_matrix.hpp"

namespace madmm {

/// Returns the numbers of the rows, ordered so that each run of `leaf_size` lies close together: the leaves
/// of a k-d tree on the leading columns.
std::vector<int> leaf_order(const FloatMatrix& points, Index leaf_size);

/// Exact nearest neighbours among the points of a surface in many dimensions, where a k-d tree is slower than
/// a scan. The points are cut into about √n balls. A query is scored against all centres, and then against
/// the points of only those balls that can hold a nearer one, both by a kernel as fast as a matrix product.
class NearestRows {
 public:
  /// A `leaf_size` of 0 picks the fastest; one of points.rows() or more makes the search a plain scan.
  explicit NearestRows(const FloatMatrix& points, Index leaf_size = 0);

  /// Returns for each query the row of the nearest point. It runs on all threads.
  std::vector<int> find(const FloatMatrix& queries) const;

 private:
  class Batch;

  Index leaves() const { return static_cast<Index>(radii_.size()); }

  Index leaf_size_;
  std::vector<int> order_;
  std::vector<float> point_panels_;
  std::vector<float> centre_panels_;
  std::vector<float> radii_;
};

}  // namespace madmm
