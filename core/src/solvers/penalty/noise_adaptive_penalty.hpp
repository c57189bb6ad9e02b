#pragma once

#include "solvers/penalty/cycle_detector.hpp"
#include "solvers/penalty/tuning.hpp"

namespace madmm {

/// The rule for ρ in an embedding, where no single value serves. A point moves by about 1/ρ a step, so ρ must
/// be small while points travel. Errors below 1/ρ are told from outliers only slowly, so it must end near one
/// over the noise. In between it balances the residuals: multipliers that change while the forces balance ask
/// for a larger ρ, and forces that stay unbalanced while the multipliers rest ask for a smaller one.
///
/// In noisy data nearly every multiplier ends at a bound, which it creeps to by ρ times a small error a step.
/// Only those that are still free act back on the points, so their step can be longer than ρ by as much as
/// their share of the curvature is small, as in a primal–dual method with unequal steps.
class NoiseAdaptivePenalty {
 public:
  /// `scale` is the size of the squared distances.
  explicit NoiseAdaptivePenalty(double scale);

  /// Raises the first ρ for a start that fits to this noise already.
  void begin_near(double noise);

  double rho() const { return rho_; }
  /// The step of the multipliers, as a multiple of ρ.
  double dual_step() const { return dual_step_; }

  /// Takes an iteration's change of the multipliers and its unbalanced force, both relative to multipliers at
  /// their bounds, and its ρ times the noise.
  void record(double primal, double dual, double rho_noise);
  /// Takes the free multipliers' share of the curvature. Without these calls the dual step stays 1.
  void adapt_dual_step(double free_share);

  void state(const Archive& archive);

 private:
  double rho_;
  double least_rho_;
  double dual_step_ = 1;
  int long_steps_ = 0;
  double primal_ = 0;  // These two are moving averages.
  double dual_ = 0;
  // Data that is far from Euclidean cycles even where the residuals balance.
  CycleDetector cycles_{{.window = penalty_tuning::embedding_cycle_window, .growth = 2}};
};

}  // namespace madmm
