#pragma once

#include <span>
#include <vector>

#include "linalg/hierarchy.hpp"
#include "linalg/shifted_ldlt.hpp"

namespace madmm {

using FloatMatrix = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor | Eigen::DontAlign>;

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

  /// Takes these rows of the right-hand side.
  void set_rhs(Rows rows, Block<const double> values);

  /// Approximates the solution. Allocates nothing.
  void cycle() { cycle(0); }

  /// These rows of the solution, as an expression.
  auto solution(Rows rows) const { return rows_of(stages_.front().x, rows).cast<double>(); }

 private:
  /// A level's operators in single precision, and its vectors.
  struct Stage {
    std::vector<float> matrix, prolongation, restriction;
    std::vector<int> diagonal_entry;
    std::vector<float> off_diagonal_norm;
    std::vector<float> damping;
    FloatMatrix b, x, scratch;
  };

  void cycle(std::size_t depth);

  std::span<const Level> levels_;
  double unit_;  // Operators and right-hand sides are divided by it, to stay within the range of a float.
  std::vector<Stage> stages_;
  SparseMatrix coarsest_;
  ShiftedLdlt factor_;
  Matrix coarsest_vectors_;
};

}  // namespace madmm
