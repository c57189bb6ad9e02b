#pragma once

#include <span>
#include <vector>

#include "linalg/csr.hpp"
#include "linalg/padded_csr.hpp"

namespace madmm {

/// The operator H = m^-½ W m^-½ at one resolution. Vectors are in the coordinates X = √m Φ, in which every
/// level has the identity for its mass matrix.
struct Level {
  /// H is symmetric, with an entry at each place of the diagonal.
  Level(Csr h, Vector constant_function);

  Index size() const { return matrix.rows(); }

  Csr matrix;
  Vector root_mass;         // √m, which is the constant function.
  Vector potential;         // H√m = potential · √m. Zero for a Laplacian.
  Vector kinetic_diagonal;  // That of H without the potential: the scale of the roughest functions.
  Vector attraction;        // The part of it that is due to negative couplings.
  double unit;              // Operators in single precision are divided by it, to stay within range.

  Csr prolongation;  // P, from the next coarser level to this one. Empty on the coarsest, as is the next.

  std::vector<int> founders;  // The row around which each coarser one was aggregated, in ascending order.
  bool fills_in = false;      // Whether this is a coarsest level whose factor would cost more than iterating.

  /// The multigrid cycle splits H + shift·I into a diagonal D and −N, where only D depends on the shift.
  struct Cycle {
    PaddedCsr remainder;     // N
    PaddedCsr restriction;   // PᵀN
    PaddedCsr prolongation;  // P
  } cycle;

  /// Dᵢᵢ without potential and shift. Jacobi steps converge for any factor from 1 on, and this one smooths
  /// best.
  double jacobi_diagonal(Index i) const { return 1.25 * attraction[i]; }
};

/// The level of W and m themselves, with row i at place[i].
Level finest_level(const SparseMatrix& stiffness, const Vector& mass, std::span<const int> place);

}  // namespace madmm
