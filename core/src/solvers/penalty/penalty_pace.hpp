#pragma once

#include "checkpoint/archive.hpp"
#include "solvers/penalty/cycle_watch.hpp"

namespace madmm {

/// The natural ρ of an embedding. A point moves by about 1/ρ a step, so ρ must be small while points travel;
/// errors below 1/ρ are told from outliers only slowly, so it must end near one over the noise. In between it
/// follows the ratio of two residuals: multipliers that change while the forces balance ask for a larger ρ,
/// and forces that stay unbalanced while the multipliers rest at their bounds ask for a smaller one.
///
/// In noisy data nearly every multiplier ends at a bound, which it creeps to by ρ times a small error a step.
/// Only those that are still free act back on the points, so their step can be longer than ρ by as much as
/// their share of the curvature is small, as in a primal–dual method with unequal steps.
class PenaltyPace {
 public:
  /// `scale` is the size of the squared distances.
  explicit PenaltyPace(double scale);

  /// Raises the first ρ for a start that fits to this noise already.
  void begin_near(double noise);

  double rho() const { return rho_; }
  /// The step of the multipliers, as a multiple of ρ.
  double stride() const { return stride_; }

  /// Takes an iteration's residuals, both relative to multipliers at their bounds, and its ρ times the noise.
  void observe(double change, double imbalance, double rho_noise);
  /// Takes an iteration's Sweep::free_share. Without these calls the stride stays 1.
  void adapt_stride(double free_share);

  void state(const Archive& archive);

 private:
  double rho_;
  double least_rho_;
  double stride_ = 1;
  int long_strides_ = 0;
  double recent_change_ = 0;
  double recent_imbalance_ = 0;
  // Data that is far from Euclidean cycles even where the residuals balance. The loop's own watch would miss
  // that, since it sees the change divided by ρ times the noise.
  CycleWatch watch_{{.window = 40, .stalled_level = 0.95, .most_dual_ratio = 1.5}};
};

}  // namespace madmm
