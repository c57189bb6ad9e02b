#pragma once

#include <limits>
#include <span>

#include <madmm/options.hpp>

#include "solvers/splitting.hpp"

namespace madmm {

/// Chooses ρ for each iteration by the rule that the options name.
class PenaltySchedule {
 public:
  explicit PenaltySchedule(Penalty penalty) : penalty_(penalty) {}

  /// The ρ of the iteration that follows `history`. Call it once per iteration.
  double next(Splitting& splitting, std::span<const Iteration> history);

  void state(const Archive& archive);

 private:
  bool cycling(std::span<const Iteration> history);

  Penalty penalty_;
  double boost_ = 1;  // Doubles for good whenever the residuals cycle.
  double best_residual_ = std::numeric_limits<double>::infinity();
  int stalled_windows_ = 0;  // In a row, up to two.
};

}  // namespace madmm
