#pragma once

#include <functional>

#include "kernels/block.hpp"

// Eigen and Spectra at their best: compiled with -O3 -march=native. They live in a shared library that shows
// no Eigen type, so that none of their instantiations mixes with the portable ones of madmm.

#pragma GCC visibility push(default)
namespace madmm::bench {

enum class Layout { column_major, row_major };

/// A call that multiplies a copy of the symmetric matrix by a copy of x, each time it is made.
std::function<void()> eigen_sparse_product(SparseRows<double> matrix, Layout sparse, Block<const double> x,
                                           Layout dense);

/// The sum of the `count` lowest eigenvalues of a positive semidefinite matrix, found with their eigenvectors
/// by Spectra's shift-invert Lanczos on a sparse LDLᵀ.
double spectra_eigenvalue_sum(SparseRows<double> matrix, Index count);

}  // namespace madmm::bench
#pragma GCC visibility pop
