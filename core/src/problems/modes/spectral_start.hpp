#pragma once

#include "problems/modes/pyramid.hpp"

namespace madmm {

/// Starts from the k lowest eigenvectors of a coarse level, rotated so that each is local or, given a seed,
/// at random. Each mode has a column. The arguments must outlive the result.
Pyramid spectral_pyramid(const ModesDomain& domain, Index count, const RunContext& run);

}  // namespace madmm
