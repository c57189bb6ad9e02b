#pragma once

#include <span>

#include <madmm/communicator.hpp>
#include <madmm/matrix.hpp>

#include "kernels/pair_list.hpp"

namespace madmm::embedding {

/// Appends a row per source to `paths`, with the length of the shortest path to each point along the pairs of
/// all ranks. The bits do not depend on how the pairs are shared.
void add_shortest_paths(const kernels::PairList& list, std::span<const int> sources,
                        const Communicator& ranks, Matrix& paths);

}  // namespace madmm::embedding
