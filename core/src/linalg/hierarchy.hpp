#pragma once

#include <vector>

#include "base/run_context.hpp"
#include "linalg/level.hpp"

namespace madmm {

/// Finest first.
using Hierarchy = std::vector<Level>;

/// Whether negative couplings prevail, so that the low end of the spectrum is smooth.
bool resembles_laplacian(const Level& level);

/// Coarsens by smoothed aggregation for as long as that pays. An operator that does not resemble a Laplacian
/// plus a potential, or a graph that has no coarse picture, keeps its one level.
Hierarchy build_hierarchy(Level finest, const RunContext& run = {});

}  // namespace madmm
