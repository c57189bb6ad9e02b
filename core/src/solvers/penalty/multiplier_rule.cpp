#include "solvers/penalty/multiplier_rule.hpp"

#include <algorithm>

#include "checkpoint/archive.hpp"
#include "solvers/penalty/tuning.hpp"

namespace madmm {

using namespace penalty_tuning;

bool MultiplierRule::solved(Progress now, double jump) const {
  if (now.dual <= tolerance_) return true;
  if (now.primal <= tolerance_) return false;  // Plain descent finishes from here.
  return now.dual <= std::min(share_of_jump * jump, inner_tolerance_);
}

bool MultiplierRule::record(Progress now, bool ended) {
  if (now.primal <= tolerance_ &&
      factor_ > std::max(least_lowered_factor, tolerance_ / rounding_per_factor)) {
    factor_ /= 2;
    return true;
  }
  if (ended)
    inner_tolerance_ = inner_tolerance_decay * std::min(inner_tolerance_, inner_tolerance_lag * now.dual);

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
  archive("inner_tolerance", inner_tolerance_);
  archive("reference", reference_);
  archive("waited", waited_);
}

}  // namespace madmm
