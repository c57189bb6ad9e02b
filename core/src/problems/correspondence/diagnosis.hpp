#pragma once

#include <madmm/match.hpp>

#include "problems/correspondence/coupled_problem.hpp"

namespace madmm {

/// Fills in the residuals of the landmarks, links and shapes from the joint coordinates, and warns of those
/// that stand out. If the run is overdue they are NaN, and a warning says so. All ranks call it.
void diagnose(const CoupledProblem& problem, const Collection& collection, const Alignment& alignment,
              const RunContext& run, MatchResult& result);

}  // namespace madmm
