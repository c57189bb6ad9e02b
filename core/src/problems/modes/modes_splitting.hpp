#pragma once

#include <array>
#include <limits>
#include <optional>

#include "base/run_context.hpp"
#include "linalg/multigrid.hpp"
#include "problems/modes/momentum.hpp"
#include "problems/modes/packing.hpp"
#include "problems/modes/presentation.hpp"
#include "problems/modes/problem.hpp"
#include "problems/modes/retraction.hpp"
#include "problems/modes/tuning.hpp"
#include "solvers/splitting.hpp"

namespace madmm {

/// The fused iteration, on blocks that are packed into windows. It holds the memory of about four blocks, and
/// allocates only when ρ changes or the windows are reviewed.
class ModesSplitting final : public Splitting {
 public:
  /// The windows grow until what lies outside them does not matter at this tolerance.
  ModesSplitting(const ModesProblem& problem, ModesIterate start, double tolerance);
  /// For state() to load.
  ModesSplitting(const ModesDomain& domain, Index count, double tolerance)
      : problem_{domain, 0, 0, 0}, count_(count), tolerance_(tolerance) {}

  double natural_penalty(int iterations_done) override;
  void set_penalty(double rho) override;
  void x_step() override;
  Progress z_step() override;
  bool relaxes_slowly() const override { return count_ >= tuning::fewest_packed_modes; }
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
  /// of the tolerance, and gives up Z. It ends early once the run is overdue.
  Finished finish(const RunContext& run);

 private:
  /// The scalars of a pass.
  enum Sum {
    energy_sum,
    next_pull_sum,
    last_pull_sum,
    primal_sum,
    dual_sum,
    l1_sum,
    active_sum,
    entry_sum,
    last_cost_sum,
    drift_product_sum,
    displacement_sum,
    drift_sum,
    sum_count
  };
  using Sums = std::array<double, sum_count>;
  using Tile = Packing::Tile;

  const tuning::Pace& current_pace() const { return spirals_ ? tuning::few_modes : pace_; }
  const Communicator& ranks() const { return problem_.level().ranks(); }
  const Windows& windows() const { return packing_->windows(); }
  kernels::Thresholds thresholds() const { return {problem_.level().root_mass.data(), problem_.mu / rho_}; }
  void adopt_windows(SharedWindows next);
  void adopt_penalty(double rho);
  void begin(double rho);
  void recombine(double z_factor, double u_factor);
  template <class Prepare>
  Sums find_gradient(const Prepare& prepare);
  void find_gradient();
  void fit_multiplier();
  void complete_multiplier();
  void find_self_gram();
  void retract();
  void correct_multiplier();
  void restore_orthonormality(int most_passes);
  void x_step_under(double rho);
  void measure_cover();
  void review_windows();
  void move_into(const SharedWindows& next);
  double estimate_lambda();
  double strain(Vector& overlap);
  double orthonormality_error(bool shrink_first);

  ModesProblem problem_;
  Index count_;
  double tolerance_;
  const tuning::Pace& pace_ = tuning::pace_for(count_);

  Matrix x_;
  Matrix ghosts_;       // Of X.
  Matrix from_ghosts_;  // Their part in one row of HX.
  Matrix v_;            // Z + U, of which both are functions.
  Vector multiplier_;   // Λ, of XᵀX = I.
  bool multiplier_is_stale_ = false;
  bool multiplier_is_complete_ = false;  // Else a rank knows only the pairs that meet on its patches.
  bool gradient_is_current_ = false;     // Whether the preconditioner holds that of the next X-step.
  Vector pairs_;                         // Room for a Gram matrix.
  Vector leading_, next_leading_;        // Power iteration on the multiplier.
  double lambda_ = 0;
  double rho_ = 0;
  double step_ = 1;
  double cost_ = 0;  // This rank's share of that of the X-step, before it is taken.
  double least_primal_ = std::numeric_limits<double>::infinity();
  bool spirals_ = false;
  int steps_since_review_ = 0;
  double outside_residual_ = 0;  // At the last review.
  Momentum momentum_{0, 0};

  // These follow the windows.
  std::optional<Packing> packing_;
  std::optional<PairHalo> halo_;
  std::optional<Retraction> retraction_;
  std::optional<Multigrid> preconditioner_;
};

}  // namespace madmm
