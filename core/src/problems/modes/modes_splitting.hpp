#pragma once

#include <span>

#include "base/run_context.hpp"
#include "kernels/shrink.hpp"
#include "kernels/tiles.hpp"
#include "linalg/level.hpp"
#include "linalg/multigrid.hpp"
#include "linalg/polar.hpp"
#include "problems/modes/momentum.hpp"
#include "problems/modes/presentation.hpp"
#include "problems/modes/supports.hpp"
#include "solvers/splitting.hpp"

namespace madmm {

/// Compressed modes on one level: minimise tr(XᵀHX) + μ Σᵢⱼ √mᵢ |Xᵢⱼ| subject to XᵀX = I.
struct ModesProblem {
  std::span<const Level> levels;  // Its level, and the coarser ones for the preconditioner.
  double mu;
  // Of H, roughly. Shifting H changes only the objective, so scales count from here.
  double lowest_eigenvalue;

  std::span<const int> place{};  // Of each row of the Laplacian, on the finest level.

  const Level& level() const { return levels.front(); }
};

/// A point that can move between levels and penalties.
struct ModesIterate {
  Matrix x;
  Matrix dual;    // ρU / μ, which lies within ±√m. Empty stands for zero.
  double lambda;  // The largest eigenvalue of the multiplier of XᵀX = I: the scale of the problem.
};

/// The fused iteration. It holds the memory of about four n×k blocks, and allocates only when ρ changes.
class ModesSplitting final : public Splitting {
 public:
  ModesSplitting(const ModesProblem& problem, ModesIterate start);

  double natural_penalty(int iterations_done) override;
  void set_penalty(double rho) override;
  void x_step() override;
  Progress z_step() override;
  void state(const Archive& archive) override;
  void save_stable(const Archive& archive) override;

  double mu() const { return problem_.mu; }

  /// Gives up the iterates.
  ModesIterate take_iterate();

  struct Finished {
    SolvedModes modes;
    bool orthonormal;  // To 1e-6.
  };

  /// Z has the exact zeros and X is orthonormal. This draws them together, moving neither far by the measure
  /// of the loop's `tolerance`, and gives up Z. It ends early once this rank is overdue.
  Finished finish(double tolerance, const RunContext& run);

 private:
  kernels::Thresholds thresholds() const { return {problem_.level().root_mass.data(), problem_.mu / rho_}; }

  void adopt_penalty(double rho);
  void recombine(double z_factor, double u_factor);
  template <class Prepare>
  std::span<const double> find_gradient(const Prepare& prepare);
  void retract();
  double estimate_lambda();
  double orthonormality_error(bool shrink_first);

  ModesProblem problem_;
  Matrix x_;
  Matrix v_;                          // Z + U, of which both are functions.
  bool gradient_is_current_ = false;  // Whether the preconditioner holds that of the next X-step.
  Matrix multiplier_;                 // Λ = sym(XᵀG), for the gradient G of the X-step's cost.
  Matrix last_multiplier_;            // That of the last X-step.
  Matrix small_;
  Vector leading_, next_leading_;  // Power iteration on the multiplier.
  double lambda_;
  double rho_ = 0;
  double step_ = 1;
  double cost_ = 0;  // Of the X-step, before it is taken.
  Momentum momentum_;
  Supports supports_;
  Multigrid preconditioner_;
  InverseSqrt polar_;
  TileSums sums_;
};

}  // namespace madmm
