#pragma once

#include <algorithm>
#include <limits>

#include "solvers/splitting.hpp"

namespace madmm {

/// With Z eliminated, MADMM is a method of multipliers with inexact inner solves. This decides when such a
/// solve is exact enough for the multipliers to advance, and when ρ must grow for them to settle.
class MultiplierSchedule {
 public:
  explicit MultiplierSchedule(double tolerance) : tolerance_(tolerance) {}

  /// `kick` is the dual residual that advancing the multipliers would bring by itself. Steps far below it
  /// are wasted. But the errors must also sum, or they can keep the iterates cycling: hence the falling goal.
  bool ready(Progress now, double kick) const {
    if (now.dual <= tolerance_) return true;
    if (now.primal <= tolerance_) return false;  // Plain descent finishes from here.
    return now.dual <= std::min(0.3 * kick, goal_);
  }

  /// Call it after each iteration. ρ doubles when the primal residual has not halved in a few of them, unless
  /// the dual one dwarfs it, which a larger ρ would make worse.
  void record(Progress now, bool advanced) {
    if (advanced) goal_ = 0.95 * std::min(goal_, 10 * now.dual);
    if (!advanced || now.primal >= reference_ / 2) {
      if (++waited_ < patience || now.primal <= std::max(tolerance_, 0.05 * now.dual)) return;
      boost_ *= 2;
    }
    waited_ = 0;
    reference_ = now.primal;
  }

  /// The factor on the natural penalty.
  double boost() const { return boost_; }

 private:
  static constexpr int patience = 4;

  double tolerance_;
  double goal_ = 1;
  double boost_ = 1;
  double reference_ = std::numeric_limits<double>::infinity();
  int waited_ = 0;
};

}  // namespace madmm
