#pragma once

#include <span>
#include <vector>

#include "linalg/csr.hpp"

namespace madmm {

std::vector<int> inverse_permutation(std::span<const int> permutation);

/// Returns the new place of each row of a symmetric matrix, in an order in which the sparse product runs
/// fast. Checkpoints of format 1 have their rows in this order, so it must not change.
std::vector<int> locality_order(SparseRows<double> matrix);

/// Returns S A S with rows and columns at their new places, for the diagonal S that `scale` holds in the old
/// order. Every row gets a diagonal entry, so that the matrix can be shifted.
Csr reordered(SparseRows<double> matrix, std::span<const int> place, const Vector& scale);

}  // namespace madmm
