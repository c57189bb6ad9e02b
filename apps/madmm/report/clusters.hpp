#pragma once

#include <vector>

#include <madmm/matrix.hpp>

namespace madmm::app::report {

/// Which of the few vertices that are drawn stands for each of the many.
struct Clusters {
  std::vector<int> of_vertex;  ///< -1 for a vertex that is left out.
  int count = 0;

  /// The mean of each cluster's rows.
  template <class Rows>
  Matrix means(const Rows& rows) const {
    Matrix sums = Matrix::Zero(count, rows.cols());
    Vector sizes = Vector::Zero(count);
    for (Index vertex = 0; vertex < rows.rows(); ++vertex) {
      if (of_vertex[vertex] < 0) continue;
      sums.row(of_vertex[vertex]) += rows.row(vertex).template cast<double>();
      ++sizes[of_vertex[vertex]];
    }
    sums.array().colwise() /= sizes.array();
    return sums;
  }
};

}  // namespace madmm::app::report
