#pragma once

#include <optional>
#include <span>
#include <vector>

#include "linalg/float_matrix.hpp"
#include "linalg/level.hpp"
#include "linalg/shifted_ldlt.hpp"

namespace madmm {

/// One V-cycle as an approximation of (H + shift·I)⁻¹, for a block of vectors. The coarsest level is solved
/// by LDLᵀ, so a hierarchy of one level is solved exactly. Where its factor would fill in, a Chebyshev
/// polynomial stands in.
///
/// The cycle runs in single precision, which halves its memory traffic. The coarse operators were formed in
/// double precision, so rounding adds only rough noise of relative size 1e-7.
class Multigrid {
 public:
  /// The levels must outlive this object.
  Multigrid(std::span<const Level> levels, Index width);

  /// Raises the shift further where H + shift·I turns out not to be positive definite.
  void set_shift(double shift, const RunContext& run = {});

  /// Takes these rows of the right-hand side, which each cycle uses up. Set the shift first.
  void set_rhs(Rows rows, Block<const double> values);
  void add_to_rhs(Index row, const Matrix& values);

  /// Approximates the solution by a symmetric operator. Only the first call allocates.
  void cycle() { cycle(0); }

  /// Does all of that on a whole block. `out` may be b.
  void solve(const Matrix& b, Matrix& out);
  /// Returns these rows of its solution.
  auto solution(Rows rows) const { return rows_of(stages_.front().x, rows); }

  /// Takes a cycle without the last smoothing, which is a third of the work. In a plain iteration, the first
  /// smoothing of the next cycle makes up for it.
  void short_cycle();

  /// Sets sum ← sum + factor · one tile of its solution, which is put together only here, on the calling
  /// thread.
  void add_short_solution(Rows rows, double factor, Block<double> sum) const;

 private:
  struct BorderRoom {
    FloatMatrix ghosts, product;
  };

  struct Stage {
    Eigen::VectorXf damping;  // This is D⁻¹, and 1 on the coarsest level.
    FloatMatrix x;            // It enters a cycle as D⁻¹b.
    FloatMatrix corrected;    // This is x after the correction by the next coarser level.
    FloatMatrix gathered;     // This is the right-hand side of the next level, in the order of the ranks.
    Eigen::VectorXf gathered_damping;  // This is the damping of this rank's rows of that level.
    BorderRoom for_remainder, for_restriction, for_prolongation;
  };

  void solve_by_polynomial();
  template <class InnerProduct>
  static void multiply(const InnerProduct& inner, const Level::PaddedBorder& border, BorderRoom& room,
                       const float* damping, const FloatMatrix& x, Block<float> y);
  void descend(std::size_t depth);
  void cycle(std::size_t depth);

  std::span<const Level> levels_;
  double unit_;
  std::vector<Stage> stages_;
  std::optional<ShiftedLdlt> factor_;
  double shift_ = 0;
  Matrix coarsest_vectors_;
  Vector row_bounds_;  // These serve the polynomial.
  Matrix residual_, step_, next_step_;
};

}  // namespace madmm
