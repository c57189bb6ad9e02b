#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>

namespace madmm {

/// Signed sizes and positions.
using Index = Eigen::Index;

/// Points, tangent vectors and results. Row-major, so that the k values of a vertex sit together; unaligned,
/// so that a host compiled with other vector instructions allocates and frees it as the library does.
using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor | Eigen::DontAlign>;
/// A column, unaligned like Matrix.
using Vector = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::DontAlign>;
/// In compressed columns.
using SparseMatrix = Eigen::SparseMatrix<double>;

}  // namespace madmm
