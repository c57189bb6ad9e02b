#pragma once

#include <optional>

#include <madmm/solve.hpp>

#include "base/run_context.hpp"
#include "hermitian/frames.hpp"

namespace madmm {

/// Returns the Z of a solve, with its exact zeros, made orthonormal to better than 1e-6. Where its supports
/// leave no room for that, they gain a few faint entries. It returns nothing if that fails, or if the run
/// must stop.
std::optional<Matrix> with_exact_zeros(const Frames& frames, const Result& solved, const RunContext& run);

}  // namespace madmm
