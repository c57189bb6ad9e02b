#pragma once

#include <madmm/matrix.hpp>

#include "linalg/dense.hpp"
#include "linalg/shifted_ldlt.hpp"

namespace madmm {

/// Returns the `count` lowest eigenpairs of the positive definite matrix of `size` rows that `factor` holds,
/// or none if the iteration breaks down or crawls. Residuals are below `tolerance` times the last eigenvalue.
/// It sees at most ShiftedLdlt::fast_width copies of an eigenvalue, so the answer must be checked.
///
/// Lanczos on the inverse, a block of vectors at a time. That takes a third more vectors than one at a time,
/// but reads the factor and the basis once per block, which for many pairs is where the time goes.
Eigenpairs block_lanczos(ShiftedLdlt& factor, Index size, Index count, double tolerance,
                         const RunContext& run = {});

}  // namespace madmm
