#include "solvers/generic/multiplier_schedule.hpp"

#include <algorithm>

#include "checkpoint/archive.hpp"

namespace madmm {

// Steps far below the kick are wasted. But the errors of the solves must also have a finite sum, or they can
// keep the iterates cycling: hence the goal, which falls with every advance.
bool MultiplierSchedule::solved(Progress now, double kick) const {
  if (smoothed_iterations_ > 0) return now.dual <= 0.01;
  if (now.dual <= tolerance_) return true;
  if (now.primal <= tolerance_) return false;  // Plain descent finishes from here.
  return now.dual <= std::min(0.3 * kick, goal_);
}

bool MultiplierSchedule::record(Progress now, bool ended) {
  const int patience = 4 * round_;
  if (smoothed_iterations_ > 0) {
    smoothed_iterations_ = ended ? 0 : smoothed_iterations_ - 1;
    return false;
  }
  // ρ multiplies the rounding of A(X) − Z into the gradient. Once it has done its work, it must make room.
  if (now.primal <= tolerance_ && boost_ > std::max(2.0, tolerance_ / 1e-14)) {
    boost_ /= 2;
    return true;
  }
  if (ended) goal_ = 0.95 * std::min(goal_, 10 * now.dual);

  // ρ doubles when the primal residual is slow to halve, unless the dual one dwarfs it and would get worse.
  const bool halved = ended && now.primal < reference_ / 2;
  const bool slow = !halved && ++waited_ >= patience && now.primal > std::max(tolerance_, 0.05 * now.dual);
  if (slow) boost_ *= 2;
  if (halved || slow) {
    waited_ = 0;
    reference_ = now.primal;
  }
  return ended;
}

void MultiplierSchedule::state(const Archive& archive) {
  archive("boost", boost_);
  archive("smoothed_iterations", smoothed_iterations_);
  archive("goal", goal_);
  archive("reference", reference_);
  archive("waited", waited_);
}

}  // namespace madmm
