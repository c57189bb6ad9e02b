#pragma once

#include <span>
#include <vector>

#include "linalg/halo.hpp"
#include "linalg/padded_csr.hpp"

namespace madmm {

/// The operator H = m^-½ W m^-½ at one resolution. Vectors are in the coordinates X = √m Φ, in which every
/// level has the identity for its mass matrix. Where ranks divide the level, this is one rank's rows.
struct Level {
  /// H is symmetric, with an entry at each place of the diagonal.
  Level(Csr h, Vector constant_function, Border to_other_ranks = {});

  Index size() const { return matrix.rows(); }

  const Communicator& ranks() const { return border.ranks(); }

  /// out ← these rows of HX, on the calling thread. `ghosts` are those of X.
  void multiply(Rows rows, const Matrix& x, const Matrix& ghosts, Block<double> out) const;
  Matrix times(const Matrix& x) const;

  /// The rows of the next coarser level that `prolongation` reads.
  Rows coarse_rows() const {
    const Index first = gathered_firsts.empty() ? 0 : gathered_firsts[ranks().rank()];
    return {first, first + prolongation.cols};
  }
  Matrix prolonged(const Matrix& coarse) const;

  Csr matrix;
  Border border;
  Vector root_mass;         // √m, which is the constant function.
  Vector potential;         // H√m = potential · √m. Zero for a Laplacian.
  Vector kinetic_diagonal;  // That of H without the potential: the scale of the roughest functions.
  Vector attraction;        // The part of it that is due to negative couplings.
  double unit;              // Operators in single precision are divided by it, to stay within range.

  Csr prolongation;  // P, from the next coarser level to this one. Empty on the coarsest, as is the next.

  std::vector<int> founders;  // The row around which each coarser one was aggregated, in ascending order.
  // Where this level is divided and every rank holds all of the next: the first of its rows that each rank
  // made.
  std::vector<std::int64_t> gathered_firsts;
  bool fills_in = false;  // Whether this is a coarsest level whose factor would cost more than iterating.

  /// The multigrid cycle splits H + shift·I into a diagonal D and −N, where only D depends on the shift.
  struct Cycle {
    PaddedCsr remainder;           // N
    PaddedCsr restriction;         // PᵀN
    PaddedCsr prolongation;        // P
    PaddedCsr border_remainder{};  // The same for the couplings to the ghosts.
    PaddedCsr border_restriction{};
  } cycle;

  /// Dᵢᵢ without potential and shift. Jacobi steps converge for any factor from 1 on, and this one smooths
  /// best.
  double jacobi_diagonal(Index i) const { return 1.25 * attraction[i]; }
};

/// The level of W and m themselves, with row i at place[i].
Level finest_level(const SparseMatrix& stiffness, const Vector& mass, std::span<const int> place,
                   const Border& border = {});

}  // namespace madmm
