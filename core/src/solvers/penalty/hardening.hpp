#pragma once

#include <limits>

#include "solvers/penalty/continuation.hpp"

namespace madmm {

/// A continuation in the penalty, without multipliers. A small ρ smooths the terms, and leaves far fewer
/// local minima. It grows from stage to stage, until the gap between A(X) and Z has nearly closed.
class Hardening {
 public:
  Hardening() = default;
  /// From one factor on the natural penalty to another.
  Hardening(double first, double last, int iterations_per_stage);

  bool running() const { return stages_.running(); }
  double factor() const { return factor_; }

  /// Call it after each iteration, with its primal residual and whether it solved its stage.
  void record(double primal, bool solved);

  void state(const Archive& archive);

 private:
  Continuation stages_;
  double factor_ = 0;
  double primal_ = std::numeric_limits<double>::infinity();  // At the end of the last stage.
};

}  // namespace madmm
