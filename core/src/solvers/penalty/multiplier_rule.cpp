#include "solvers/penalty/multiplier_rule.hpp"

#include <algorithm>

#include "checkpoint/archive.hpp"

namespace madmm {
namespace {

// Steps that take the dual residual far below its next jump are wasted.
constexpr double share_of_jump = 0.3;
// The errors of the inner solves must have a finite sum, or they can keep the iterates cycling. So their goal
// falls with every advance, and lags at most this far behind what was reached.
constexpr double goal_decay = 0.95;
constexpr double goal_lag = 10;
// Where the primal residual is under this share of the dual one, a larger ρ would only stiffen the inner
// solve.
constexpr double least_primal_share = 0.05;
// ρ multiplies the rounding of A(X) − Z into the dual residual, by about this much for each unit of the
// factor.
constexpr double rounding_per_factor = 1e-14;
// Just under 2, so that each doubling of a factor gets through.
constexpr double bearable_drift = 1.9;

}  // namespace

double steady_penalty(double held, double ideal) {
  return ideal > bearable_drift * held || ideal < held / bearable_drift ? ideal : held;
}

bool MultiplierRule::solved(Progress now, double jump) const {
  if (now.dual <= tolerance_) return true;
  if (now.primal <= tolerance_) return false;  // Plain descent finishes from here.
  return now.dual <= std::min(share_of_jump * jump, goal_);
}

bool MultiplierRule::record(Progress now, bool ended) {
  if (now.primal <= tolerance_ && factor_ > std::max(2.0, tolerance_ / rounding_per_factor)) {
    factor_ /= 2;
    return true;
  }
  if (ended) goal_ = goal_decay * std::min(goal_, goal_lag * now.dual);

  const bool halved = ended && now.primal < reference_ / 2;
  const bool slow =
      !halved && ++waited_ >= patience_ && now.primal > std::max(tolerance_, least_primal_share * now.dual);
  if (slow) factor_ *= 2;
  if (halved || slow) {
    waited_ = 0;
    reference_ = now.primal;
  }
  return ended;
}

void MultiplierRule::restart(double factor) { *this = MultiplierRule(tolerance_, factor, patience_); }

void MultiplierRule::state(const Archive& archive) {
  archive("factor", factor_);
  archive("goal", goal_);
  archive("reference", reference_);
  archive("waited", waited_);
}

}  // namespace madmm
