#pragma once

#include <optional>

#include "base/run_context.hpp"
#include "linalg/level.hpp"

namespace madmm {

/// Returns the next coarser level by smoothed aggregation, if there is one that pays, and then sets the
/// transfers of `fine` too. Rows join along couplings above `theta` of their diagonals. All ranks that divide
/// the level call it.
std::optional<Level> coarsen(Level& fine, double theta, const RunContext& run);

}  // namespace madmm
