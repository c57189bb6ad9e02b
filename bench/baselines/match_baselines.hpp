#pragma once

#include <optional>

#include "problems/correspondence/coupled_problem.hpp"

// Smooth stand-ins for the L2,1 norm of correspondence.

namespace madmm::bench {

/// The rotations one under the other, as a point of the product manifold, and back.
Matrix stacked(const Blocks& rotations);
Blocks unstacked(const Matrix& x);

/// The objective at stacked rotations, with √(‖row‖² + ε²) for each row's norm, or ‖row‖² without an ε.
double smoothed_objective(const CoupledProblem& problem, std::optional<double> epsilon, const Matrix& x,
                          Matrix& gradient);

/// With the norm itself.
double coupled_objective(const CoupledProblem& problem, const Matrix& x);

/// Minimises the smoothed objective by L-BFGS.
Blocks solve_smoothed(const CoupledProblem& problem, std::optional<double> epsilon, const Blocks& start);

/// ΦᵢXᵢ of each shape, from which vertex_map() makes the maps before refinement.
std::vector<JointCoordinates> coordinates_of(const CoupledProblem& problem, const Blocks& rotations);

}  // namespace madmm::bench
