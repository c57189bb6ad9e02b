#pragma once

#include <memory>
#include <vector>

#include <madmm/solve.hpp>

#include "solvers/generic/local_search.hpp"
#include "solvers/generic/minimiser.hpp"
#include "solvers/generic/scales.hpp"
#include "solvers/penalty/continuation.hpp"
#include "solvers/penalty/multiplier_rule.hpp"
#include "solvers/splitting.hpp"

namespace madmm {

/// A Problem as the MADMM loop sees it.
///
/// After every Z-step the next multiplier is a subgradient of g at Z. So X is stationary exactly if A(X) = Z
/// and the Riemannian gradient of the Lagrangian vanishes, and these two are the residuals. They hold however
/// inexact the X-step was, and however large ρ is.
class ProblemSplitting final : public Splitting {
 public:
  ProblemSplitting(const Problem& problem, const Options& options, const Method& method,
                   const RunContext& run);

  double natural_penalty(int iterations_done) override;
  bool has_own_penalty_rule() const override { return eliminates_z_; }
  void set_penalty(double rho) override;
  void x_step() override;
  Progress z_step() override;
  void state(const Archive& archive) override;
  void save_stable(const Archive& archive) override;
  bool fits_loaded_state() override;

  /// The start that save_stable() left, for a problem of these shapes.
  Start load_stable(const Archive& archive);

  /// Gives up the iterates.
  Result finish(Summary summary);

 private:
  void begin_continuation(bool fixed_size);
  /// Whether the terms are smoothed by a small ρ, without multipliers.
  bool smoothing() const { return penalty_continuation_.running() || exchange_.running(); }
  int steps_per_iteration() const;
  int iterations_per_round() const;
  void update_function();
  void run_solver();
  void run_closed_form();
  void restart_solvers();
  void run_escape();
  void refresh_scale(const Objective& objective);
  void plan_next_iteration(Progress& progress);
  bool inner_solve_ended() const;
  double multiplier_jump() const;
  Progress residuals() const;

  const Options& options_;
  const Method& method_;
  Parts parts_;
  bool eliminates_z_;  // Whether Z is eliminated, with all that rests on it, or the iteration is the paper's.
  Lagrangian function_;
  Point point_;
  ScaleEstimator scales_;
  SaddleEscape escape_;
  ColumnExchange exchange_;
  std::unique_ptr<Minimiser> minimiser_;
  std::unique_ptr<Minimiser> newton_;
  MultiplierRule rule_;
  Continuation penalty_continuation_;  // It raises the penalty, on a manifold of fixed size.
  Continuation ridge_;                 // It lowers a ridge, on a manifold of fixed rank.
  bool tries_spectral_start_ = false;  // Whether the start is random and on a manifold of fixed size.
  bool starts_with_ridge_ = false;
  std::vector<Matrix> targets_;

  int iterations_ = 0;
  int stalls_ = 0;                   // X-steps in a row that found no lower point.
  bool update_multipliers_ = false;  // Whether the next X-step begins by updating the multipliers.
  bool stale_ = true;                // Whether the point's value and gradient are those of another Λ or ρ.
  bool stationary_ = false;          // Whether the last residuals were within the tolerance.
  bool escaping_ = false;            // Whether this iteration is an attempt to escape.
  bool exchanging_ = false;          // Whether this iteration tries to exchange a column.
  bool in_newton_phase_ = false;     // Whether this iteration takes Newton steps.
  bool newton_allowed_ = true;       // Whether no Newton step has failed yet.
  double rho_ = 0;                   // The loop's ρ, which is that of the first term.
  std::vector<double> natural_penalties_;
  double primal_weight_ = 1;  // It exceeds 1 where the gap is worth more in g than its length says.
  double measured_size_ = 0;
};

}  // namespace madmm
