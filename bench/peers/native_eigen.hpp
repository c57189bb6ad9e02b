#pragma once

#include <functional>

#include "kernels/block.hpp"

// Eigen at its best: compiled with -O3 -march=native. It lives in a shared library that shows no Eigen type,
// so that none of its instantiations mixes with the portable ones of madmm.

#pragma GCC visibility push(default)
namespace madmm::bench {

enum class Layout { column_major, row_major };

/// A call that multiplies a copy of the symmetric matrix by a copy of x, each time it is made.
std::function<void()> eigen_sparse_product(SparseRows<double> matrix, Layout sparse, Block<const double> x,
                                           Layout dense);

}  // namespace madmm::bench
#pragma GCC visibility pop
