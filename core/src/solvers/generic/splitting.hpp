#pragma once

#include <memory>
#include <vector>

#include <madmm/solve.hpp>

#include "checkpoint/fingerprint.hpp"
#include "solvers/generic/gauge.hpp"
#include "solvers/generic/minimiser.hpp"
#include "solvers/generic/multiplier_schedule.hpp"
#include "solvers/splitting.hpp"

namespace madmm {

/// A Problem as the MADMM loop sees it.
///
/// After every Z-step the next multiplier is a subgradient of g at Z. So X is stationary exactly if A(X) = Z
/// and the Riemannian gradient of the Lagrangian vanishes, and these two are the residuals. They hold however
/// inexact the X-step was, and however large ρ is.
class ProblemSplitting final : public Splitting {
 public:
  ProblemSplitting(const Problem& problem, const Options& options, const Method& method);

  double natural_penalty(int iterations_done) override;
  void set_penalty(double rho) override;
  void x_step() override;
  Progress z_step() override;
  void state(const Archive& archive) override;
  void save_stable(const Archive& archive) override;
  bool fits_loaded_state() override;

  /// The start that save_stable() left, for a problem of these shapes.
  Start load_stable(const Archive& archive);

  /// The parts are opaque, so they are known by what they give at the start. All ranks call it.
  void describe(Fingerprint& input);

  /// Gives up the iterates.
  Result finish(Summary summary);

 private:
  int steps_per_iteration() const;
  int iterations_per_round() const;
  void run_solver();
  void run_closed_form();
  void refresh_scale(double objective);
  double multiplier_kick() const;
  double objective();
  Progress residuals() const;

  const Options& options_;
  const Method& method_;
  bool eliminate_z_;
  Parts parts_;
  Lagrangian function_;
  Gauge gauge_;
  std::unique_ptr<Minimiser> minimiser_;
  MultiplierSchedule schedule_;
  Point point_;
  std::vector<Matrix> targets_;

  int iterations_ = 0;
  int stalls_ = 0;                    // X-steps in a row that found no lower point.
  bool advance_multipliers_ = false;  // Before the next X-step.
  bool stale_ = true;                 // Whether the point's value and gradient are those of another Λ or ρ.
  double natural_penalty_ = 0;
  double measured_size_ = 0;
};

}  // namespace madmm
