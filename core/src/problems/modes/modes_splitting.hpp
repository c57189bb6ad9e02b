#pragma once

#include <array>
#include <limits>
#include <optional>

#include "base/run_context.hpp"
#include "linalg/multigrid.hpp"
#include "problems/modes/extrapolation.hpp"
#include "problems/modes/packing.hpp"
#include "problems/modes/problem.hpp"
#include "problems/modes/result.hpp"
#include "problems/modes/retraction.hpp"
#include "problems/modes/tuning.hpp"
#include "solvers/splitting.hpp"

namespace madmm {

/// The MADMM iteration for compressed modes, which splits X = Z with XᵀX = I and the L1 term on Z:
///
///     X ← polar(X − (2H + ρI)⁻¹(2HX + ρ(X − Z + U) − XΛ)),
///     Z ← shrink(X + U, μ√m/ρ),
///     U ← U + X − Z.
///
/// The Z-step is relaxed, U takes a longer step, and V = Z + U is extrapolated every few iterations.
/// One multigrid cycle stands for the inverse, and Λ is the multiplier of XᵀX = I. The steps are fused into
/// passes over blocks that are packed into windows. It holds the memory of about four blocks, and allocates
/// only when ρ changes or the windows are updated.
class ModesSplitting final : public Splitting {
 public:
  /// The windows grow until what lies outside them does not matter at this tolerance.
  ModesSplitting(const ModesProblem& problem, ModesIterate start, double tolerance);
  /// Makes an empty splitting, for state() to load.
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

  /// Moves the iterates out, after which the splitting is of no more use.
  ModesIterate take_iterate();

  struct Finished {
    SolvedModes modes;
    bool orthonormal;  // This says whether ZᵀZ = I holds to 1e-6.
  };

  /// Z has the exact zeros and X is orthonormal. This draws them together, moving neither far by the measure
  /// of the tolerance, and moves Z out. It ends early once the run is overdue.
  Finished finish(const RunContext& run);

 private:
  /// These index the scalars that a pass adds up.
  enum Sum {
    energy_sum,
    next_gap_sum,
    last_gap_sum,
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

  const tuning::ModesParameters& current_parameters() const {
    return oscillates_ ? tuning::few_modes : parameters_;
  }
  const Communicator& ranks() const { return problem_.level().ranks(); }
  const Windows& windows() const { return packing_->windows(); }
  kernels::Thresholds thresholds() const { return {problem_.level().root_mass.data(), problem_.mu / rho_}; }

  void adopt_windows(SharedWindows next);
  void adopt_penalty(double rho);
  void begin(double rho);
  void recombine(double z_factor, double u_factor);

  // These are the parts of the X-step.
  template <class Prepare>
  Sums find_gradient(const Prepare& prepare);
  void find_gradient();
  void retract();
  void find_self_gram();
  void restore_orthonormality(int most_passes);

  // These keep Λ and λ up to date.
  void fit_multiplier();
  void correct_multiplier();
  void complete_multiplier();
  double estimate_lambda();

  // These follow the Z-step.
  void adapt_step(double cost_before, double cost_after);
  void watch_for_oscillation(double primal, double active_share);
  void check_windows(Progress& progress);

  // These are in window_update.cpp.
  void update_windows();
  void move_into(const SharedWindows& next);
  void measure_coverage();

  // These serve the finish.
  void x_step_with_penalty(double rho);
  double projection_cost(Vector& overlap);
  double orthonormality_error(bool shrink_first);

  ModesProblem problem_;
  Index count_;
  double tolerance_;
  const tuning::ModesParameters& parameters_ = tuning::parameters_for(count_);

  Matrix x_;
  Matrix ghosts_;       // These are the rows of X that this rank reads from others.
  Matrix from_ghosts_;  // This is their part in one row of HX.
  Matrix v_;            // Z and U are both functions of V = Z + U.
  Vector multiplier_;   // Λ has an entry for each pair of modes whose windows meet.
  bool multiplier_is_stale_ = false;
  bool multiplier_is_complete_ = false;  // If not, a rank knows only the pairs that meet on its patches.
  bool gradient_is_current_ = false;     // If so, the preconditioner holds the gradient of the next X-step.
  Vector pair_scratch_;                  // It holds XᵀX, or −Λ during a gradient pass.
  Vector leading_, next_leading_;        // The power method on Λ iterates on these.
  double lambda_ = 0;
  double rho_ = 0;
  double step_ = 1;
  double cost_ = 0;  // This is the rank's share of the X-step's cost, before the step is taken.
  double least_primal_ = std::numeric_limits<double>::infinity();
  bool oscillates_ = false;
  int steps_since_update_ = 0;
  double outside_residual_ = 0;  // The last update found this residual outside the windows.
  Extrapolation extrapolation_{0, 0};

  // These are rebuilt when the windows change.
  std::optional<Packing> packing_;
  std::optional<PairHalo> halo_;
  std::optional<Retraction> retraction_;
  std::optional<Multigrid> preconditioner_;
};

}  // namespace madmm
