#pragma once

#include "linalg/csr.hpp"

namespace madmm {

/// A sparse matrix as the multigrid's kernels take it: in single precision, and with each row's entries
/// followed by zeros up to a multiple of kernels::row_padding.
struct PaddedCsr {
  PaddedCsr() = default;
  /// factor · matrix
  PaddedCsr(const Csr& matrix, double factor);

  SparseRows<float> view() const { return {starts.data(), columns.data(), values.data(), starts.size() - 1}; }

  Eigen::VectorXi starts;
  Eigen::VectorXi columns;
  Eigen::VectorXf values;
};

}  // namespace madmm
