#pragma once

#include <span>
#include <vector>

#include "linalg/csr.hpp"

namespace madmm {

/// The operator H = m^-½ W m^-½ at one resolution. Vectors are in the coordinates X = √m Φ, in which every
/// level has the identity for its mass matrix.
struct Level {
  Csr matrix;        // Symmetric, with an entry at each place of the diagonal.
  Vector root_mass;  // √m, which is the constant function.
  Csr prolongation;  // From the next coarser level to this one. Empty on the coarsest.
  Csr restriction;   // Its transpose.

  Index size() const { return matrix.rows(); }
};

/// Finest first.
using Hierarchy = std::vector<Level>;

/// The level of W and m themselves, with row i at place[i].
Level finest_level(const SparseMatrix& stiffness, const Vector& mass, std::span<const int> place);

/// Coarsens by smoothed aggregation for as long as that pays. An operator that does not resemble a Laplacian
/// plus a potential, or a graph that has no coarse picture, keeps its one level.
Hierarchy build_hierarchy(Level finest);

/// What the level's operator does to the constant function: H√m = potential · √m. Zero for a Laplacian.
Vector potential(const Level& level);

/// The diagonal of the level's operator without its potential: the scale of its roughest functions.
Vector kinetic_diagonal(const Level& level);

}  // namespace madmm
