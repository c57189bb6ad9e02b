#pragma once

#include "kernels/block.hpp"

// A sparse matrix times a row-major block, on all threads. The matrix is read once for all columns.
// No output may overlap x. Single precision serves the multigrid cycle, which only has to be roughly right.

namespace madmm::kernels {

/// y ← a x.
void sparse_product(SparseRows<double> a, Block<const double> x, Block<double> y);
void sparse_product(SparseRows<float> a, Block<const float> x, Block<float> y);

/// y ← b + sign · a x, where y may be b.
void sparse_product_add(Block<const float> b, float sign, SparseRows<float> a, Block<const float> x,
                        Block<float> y);

/// y ← x + diag(damping) (b − a x): a Jacobi step on a x = b.
void jacobi_step(SparseRows<float> a, const float* damping, Block<const float> b, Block<const float> x,
                 Block<float> y);

/// y ← diag(damping) b: the Jacobi step from x = 0.
void scale_rows(const float* damping, Block<const float> b, Block<float> y);

}  // namespace madmm::kernels
