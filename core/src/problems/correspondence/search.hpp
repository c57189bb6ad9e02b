#pragma once

#include <optional>
#include <vector>

#include "problems/correspondence/coupled_problem.hpp"

namespace madmm {

struct SearchResult {
  Alignment alignment;
  Blocks rotations;  // Those of this rank's shapes fit the chosen maps.
};

/// Where landmarks are few or none, descriptors alone leave limbs swapped and bodies inside out. So each
/// shape is mapped to a reference from many starts, and the collection chooses among the maps. The samples
/// that they match then take the place of the descriptors in the problem's data. All ranks call it. If the
/// run is stopped, it returns nothing and leaves the problem as it was.
std::optional<SearchResult> search_maps(CoupledProblem& problem, const RunContext& run,
                                        Checkpointer& checkpoint);

}  // namespace madmm
