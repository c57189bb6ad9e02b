#pragma once

#include "problems/correspondence/coupled_problem.hpp"

namespace madmm {

/// Fills `landmark_rows` and `data` of a problem that has its shapes and links. All ranks call it.
void share_data(CoupledProblem& problem, const Collection& collection, const RunContext& run);

/// Replaces the descriptors in `data` by rows of the bases at points that correspond on all shapes.
void share_matches(CoupledProblem& problem, const Blocks& matched);

}  // namespace madmm
