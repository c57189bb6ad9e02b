#pragma once

#include <madmm/matrix.hpp>

#include "base/run_context.hpp"
#include "linalg/dense.hpp"

namespace madmm {

/// Returns the `count` lowest eigenpairs of a symmetric matrix, which may be singular or indefinite, for any
/// count up to its size. No copy of a repeated eigenvalue is missed. It factorises the matrix, so its cost
/// follows the fill.
Eigenpairs factorised_eigenpairs(const SparseMatrix& matrix, Index count, const RunContext& run = {});

}  // namespace madmm
