#pragma once

#include <madmm/match.hpp>

#include "problems/correspondence/coupled_problem.hpp"

namespace madmm {

/// Marks the shapes whose maps are likely to be wrong, and says why. It also names the mirror images. All
/// ranks call it.
void warn_of_shapes(const CoupledProblem& problem, const Collection& collection,
                    const Arrangement& arrangement, MatchResult& result);

/// Of landmarks that are too few or misplaced. After a search, few are enough.
void warn_of_landmarks(const Collection& collection, bool searched, MatchResult& result);

}  // namespace madmm
