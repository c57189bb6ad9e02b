#pragma once

#include "kernels/block.hpp"

namespace madmm::kernels {

/// y ← a · x, on all threads. The matrix is read once for all columns. y must not overlap x.
void sparse_product(SparseRows<double> a, Block<const double> x, Block<double> y);

}  // namespace madmm::kernels
