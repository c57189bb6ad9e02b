#pragma once

#include <span>
#include <vector>

#include "linalg/float_matrix.hpp"
#include "linalg/hierarchy.hpp"
#include "linalg/padded_csr.hpp"
#include "linalg/shifted_ldlt.hpp"

namespace madmm {

/// One V-cycle as an approximation of (H + shift·I)⁻¹, for a block of vectors. The coarsest level is solved
/// by LDLᵀ, so a hierarchy of one level is solved exactly.
///
/// The cycle runs in single precision, which halves its memory traffic. The coarse operators were formed in
/// double precision, so rounding adds only rough noise of relative size 1e-7.
class Multigrid {
 public:
  /// The levels must outlive this object.
  Multigrid(std::span<const Level> levels, Index width);

  /// Raises the shift further where H + shift·I turns out not to be positive definite.
  void set_shift(double shift);

  /// Takes these rows of the right-hand side, which each cycle uses up. Set the shift first.
  void set_rhs(Rows rows, Block<const double> values);

  /// Approximates the solution by a symmetric operator. Allocates nothing.
  void cycle() { cycle(0, true); }

  /// The same without the last smoothing, which is a third of the work. In a plain iteration, the first
  /// smoothing of the next cycle makes up for it.
  void short_cycle() { cycle(0, false); }

  /// These rows of the solution.
  auto solution(Rows rows) const { return rows_of(stages_.front().x, rows); }

 private:
  /// A level's operators in single precision, and its vectors.
  struct Stage {
    PaddedCsr matrix, prolongation, restriction;
    std::vector<int> diagonal_offset;  // In its row.
    std::vector<float> off_diagonal_norm;
    std::vector<float> damping;  // Of the Jacobi steps. 1 on the coarsest level.
    FloatMatrix x;               // Enters a cycle as the damped right-hand side.
    FloatMatrix scratch;
  };

  void cycle(std::size_t depth, bool smooth_last);

  std::span<const Level> levels_;
  double unit_;  // Operators and right-hand sides are divided by it, to stay within the range of a float.
  std::vector<Stage> stages_;
  SparseMatrix coarsest_;
  ShiftedLdlt factor_;
  Matrix coarsest_vectors_;
};

}  // namespace madmm
