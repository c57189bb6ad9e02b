#pragma once

#include <vector>

#include "problems/correspondence/candidates.hpp"
#include "problems/correspondence/coupled_problem.hpp"

namespace madmm {

/// The candidate that a shape ends with.
struct Choice {
  Index candidate = 0;
  /// The score of the best candidate that is another map, over that of this one.
  double margin = 0;
};

/// Lets the collection choose among the candidates of each shape: by their gaps, by how well the features
/// that they carry to the reference agree with those of similar shapes, and by the landmarks. The lists hold
/// this rank's shapes. All ranks call it.
std::vector<Choice> choose_candidates(const CoupledProblem& problem, const CandidateFinder& finder,
                                      Index reference, const std::vector<std::vector<Candidate>>& candidates);

}  // namespace madmm
