#pragma once

#include "problems/correspondence/coupled_problem.hpp"

namespace madmm {

/// Returns a start for the rotations of this rank's shapes, which agrees with the fits of the single links as
/// far as they agree with each other. It finds the signs of the eigenvectors, which no descent can change.
Blocks synchronised_rotations(const CoupledProblem& problem);

/// One rotation of all shapes leaves the data term alone. This applies the one that makes Σ XᵢᵀΛᵢXᵢ diagonal.
void diagonalise_on_average(const CoupledProblem& problem, Blocks& rotations);

}  // namespace madmm
