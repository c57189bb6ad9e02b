#pragma once

#include <vector>

#include <madmm/matrix.hpp>

#include "checkpoint/archive.hpp"

namespace madmm {

/// A point X with what the parts gave there, so that a change of Z, Λ or ρ does not call f or A again.
struct Point {
  Matrix x;
  double cost = 0;  // This rank's share of f.
  Matrix cost_gradient;
  std::vector<Matrix> images;  // Aᵢ(X), except for identities.

  double value = 0;  // Of the Lagrangian, or +∞ outside its domain.
  Matrix gradient;   // Riemannian.
  double gradient_norm = 0;
  Matrix normal;             // On a frame, the N of the part XN that the projection took out of it.
  std::vector<double> gaps;  // ‖Aᵢ(X) − Zᵢ‖.

  void state(const Archive& archive);
};

}  // namespace madmm
