#pragma once

#include <vector>

#include "base/run_context.hpp"
#include "linalg/level.hpp"

namespace madmm {

/// The finest level comes first.
using Hierarchy = std::vector<Level>;

/// Says whether negative couplings prevail, so that the low end of the spectrum is smooth.
bool resembles_laplacian(const Level& level);

/// Coarsens by smoothed aggregation for as long as that pays. An operator that does not resemble a Laplacian
/// plus a potential, or a graph that has no coarse picture, keeps its one level.
Hierarchy build_hierarchy(Level finest, const RunContext& run = {});

/// Does the same for a level in chunks, which ranks may divide, and then all call it. The first level of
/// under `whole_rows` rows has no chunks, and every rank holds that and all coarser ones whole. But for
/// rounding, the levels do not depend on which rank has which chunk. There are none if the finest does not
/// coarsen.
Hierarchy build_chunked_hierarchy(Level finest, Index whole_rows, const RunContext& run);

/// Returns the place of each item of each rank, when all are in the order of their chunks.
std::vector<int> places_by_chunk(std::span<const int> chunks, const Communicator& ranks);

struct WholeLevel {
  Level level;
  std::vector<int> places;  // There is one for each row of each rank.
};

/// Returns all of a level in chunks, on every rank and in the order of the chunks.
WholeLevel whole_copy(const Level& chunked);

}  // namespace madmm
