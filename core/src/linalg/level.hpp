#pragma once

#include <span>
#include <vector>

#include "linalg/divided_rows.hpp"
#include "linalg/padded_csr.hpp"

namespace madmm {

/// The operator H = m^-½ W m^-½ at one resolution. Vectors are in the coordinates X = √m Φ, in which every
/// level has the identity for its mass matrix. Where ranks divide the level, this is one rank's rows.
struct Level {
  /// H is symmetric, with an entry at each place of the diagonal.
  Level(Csr h, Vector constant_function, Border to_other_ranks = {});

  Index size() const { return matrix.rows(); }

  const Communicator& ranks() const { return border.ranks(); }

  Matrix times(const Matrix& x) const;
  Matrix prolonged(const Matrix& coarse) const;
  void set_prolongation(Csr from_own, Border from_ghosts);

  Csr matrix;
  Border border;
  std::int64_t all_rows;    // All ranks together have so many rows.
  Vector root_mass;         // √m is the constant function.
  Vector potential;         // It solves H√m = potential · √m, and is zero for a Laplacian.
  Vector kinetic_diagonal;  // The diagonal of H without the potential is the scale of the roughest functions.
  Vector attraction;        // This part of it is due to negative couplings.
  double unit;              // Operators in single precision are divided by it, to stay within range.

  /// Chunks are compact runs of rows that no rank splits. An aggregate is in that of its root. Their numbers
  /// ascend.
  bool is_chunked = false;
  std::vector<int> chunk_of_row;

  // P leads from the next coarser level to this one. It is empty on the coarsest, as is the rest.
  Csr prolongation;
  Border prolongation_border;
  std::vector<int> roots;  // The coarser rows were aggregated around these, which ascend.
  // Where this level is divided and every rank holds all of the next, these are the first of the rows that
  // each rank made, and the place of each of those.
  std::vector<std::int64_t> gathered_firsts;
  std::vector<int> gathered_places;
  bool fills_in = false;  // If so, this is a coarsest level whose factor would cost more than iterating.

  /// A Border as the multigrid's kernels take it, with only the rows that have couplings.
  struct PaddedBorder {
    PaddedBorder() = default;
    PaddedBorder(const Border& border, double factor)
        : halo(border.halo), rows(border.rows), couplings(gathered_rows(border.couplings, rows), factor) {}

    Halo halo;
    std::vector<int> rows;
    PaddedCsr couplings;
  };

  /// The multigrid cycle splits H + shift·I into a diagonal D and −N, where only D depends on the shift.
  struct Cycle {
    PaddedCsr remainder;     // This is N.
    PaddedCsr restriction;   // This is PᵀN.
    PaddedCsr prolongation;  // This is P.
    PaddedBorder border_remainder, border_restriction, border_prolongation;
  } cycle;

  /// This is Dᵢᵢ without potential and shift, over the attraction. Jacobi steps converge for any factor from
  /// 1 on, and this one smooths best.
  static constexpr double jacobi_factor = 1.25;
};

/// Returns the level of W and m themselves, with row i at place[i].
Level finest_level(const SparseMatrix& stiffness, const Vector& mass, std::span<const int> place,
                   const Border& border = {});

}  // namespace madmm
