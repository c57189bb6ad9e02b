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

/// The same for a level that ranks divide, all of which call it. Aggregates stay within a rank. The first
/// level of under `gathered_rows` rows is gathered, and every rank holds that and all coarser ones whole. If
/// the finest level does not coarsen, it is the only one and stays divided.
Hierarchy build_divided_hierarchy(Level finest, Index gathered_rows, const RunContext& run);

/// The finest level that every rank holds whole, or the number of levels if there is none.
std::size_t first_whole_level(const Hierarchy& levels);

}  // namespace madmm
