#pragma once

#include "kernels/block.hpp"

// A sparse matrix times a row-major block, on all threads. The matrix is read once for all columns.
// No output may overlap x.

namespace madmm::kernels {

/// An output this large would not stay in cache, and is written past it.
constexpr Index least_streamed_values = Index{1} << 22;

/// Sets y ← a x.
void sparse_product(SparseRows<double> a, Block<const double> x, Block<double> y);

// The steps of the multigrid cycle, which only has to be roughly right and so runs in single precision.
// Its rows are padded with zeros to multiples of `row_padding` entries. Most rows of a mesh are then equally
// long, and the processor can predict where each ends.

constexpr int row_padding = 4;

/// Sets y ← diag(damping) a x.
void damped_product(const float* damping, SparseRows<float> a, Block<const float> x, Block<float> y);

/// Sets y ← b + a x, where y may be b.
void add_product(Block<const float> b, SparseRows<float> a, Block<const float> x, Block<float> y);

/// Sets y ← y + diag(damping) a x.
void add_damped_product(const float* damping, SparseRows<float> a, Block<const float> x, Block<float> y);

/// Sets y ← factor · diag(damping) b, on the calling thread.
void damp_and_narrow(double factor, const float* damping, Block<const double> b, Block<float> y);

/// Sets y ← y + factor · x, on the calling thread.
void widen_and_add(double factor, Block<const float> x, Block<double> y);

}  // namespace madmm::kernels
