#pragma once

#include <limits>

#include "solvers/splitting.hpp"

namespace madmm {

/// With Z eliminated, MADMM is a method of multipliers with inexact inner solves. This decides when such a
/// solve is exact enough for the multipliers to advance, and how far ρ must grow for them to settle.
class MultiplierSchedule {
 public:
  /// A larger ρ steadies the multipliers and stiffens the inner solves. A preconditioner takes up the
  /// stiffness, and so affords a larger start. Waits are counted in rounds of about ten gradient steps, and a
  /// round is `round` iterations.
  MultiplierSchedule(double tolerance, bool preconditioned, int round)
      : tolerance_(tolerance), round_(round), boost_(preconditioned ? 8 : 2) {}

  /// Spends the first iterations on the problem with its terms smoothed by a small ρ, and no multipliers. It
  /// has fewer local minima, and leads a random start to the region of a good one.
  void begin_smoothed() { smoothed_iterations_ = 8 * round_; }

  /// Whether the inner solve may end. `kick` is the dual residual that advancing the multipliers would bring.
  bool solved(Progress now, double kick) const;

  /// Call it after each iteration, and say whether its inner solve ended. Returns whether the multipliers
  /// advance.
  bool record(Progress now, bool ended);

  /// The factor on the natural penalty.
  double boost() const { return smoothed_iterations_ > 0 ? 0.2 : boost_; }

  void state(const Archive& archive);

 private:
  double tolerance_;
  int round_;
  double boost_;
  int smoothed_iterations_ = 0;
  double goal_ = 1;                                             // For the dual residual of an inner solve.
  double reference_ = std::numeric_limits<double>::infinity();  // The primal residual that is to halve.
  int waited_ = 0;                                              // Iterations since then.
};

}  // namespace madmm
