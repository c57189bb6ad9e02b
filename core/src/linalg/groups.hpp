#pragma once

#include <madmm/communicator.hpp>
#include <madmm/matrix.hpp>
#include <madmm/part.hpp>

// These treat the rows or the columns of a matrix as separate vectors, on all threads.

namespace madmm {

/// Returns the inner product of each group of a with the same group of b. Columns run across the ranks.
Vector group_dots(const Matrix& a, const Matrix& b, Groups groups,
                  const Communicator& ranks = single_process());

/// Multiplies each group of x by its factor.
void scale_groups(Matrix& x, const Vector& factors, Groups groups);

/// Subtracts from each group of `out` that of x times its factor.
void subtract_scaled_groups(Matrix& out, const Vector& factors, const Matrix& x, Groups groups);

}  // namespace madmm
