#pragma once

#include <span>

#include <madmm/options.hpp>

#include "solvers/penalty/cycle_detector.hpp"
#include "solvers/penalty/tuning.hpp"
#include "solvers/splitting.hpp"

namespace madmm {

/// Follows a scale that is measured again and again. A new ρ has its cost, so the value that is `held` stays
/// until the `measured` one differs from it by more than the factor `band`.
inline double with_hysteresis(double held, double measured, double band) {
  return measured > band * held || measured < held / band ? measured : held;
}

/// Chooses ρ for each iteration, by the rule that the options name.
///
/// The automatic rule is the splitting's natural penalty, times a power of two that grows with each cycle. A
/// splitting that adapts ρ itself, by a MultiplierRule or a NoiseAdaptivePenalty, gets no such factor. So
/// exactly one rule acts on any solve.
class PenaltySchedule {
 public:
  explicit PenaltySchedule(Penalty penalty) : penalty_(penalty) {}

  /// The ρ of the iteration that follows `history`. Call it once per iteration.
  double next(Splitting& splitting, std::span<const Iteration> history);

  void state(const Archive& archive);

 private:
  Penalty penalty_;
  double factor_ = 1;
  CycleDetector cycles_{{.window = penalty_tuning::cycle_window, .growth = 1}};
};

}  // namespace madmm
