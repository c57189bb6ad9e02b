#include "solvers/penalty/penalty_schedule.hpp"

#include "checkpoint/archive.hpp"

namespace madmm {
namespace {

double balanced_penalty(std::span<const Iteration> history) {
  using namespace penalty_tuning;
  const Iteration& last = history.back();
  if (history.size() % balance_period != 0) return last.rho;
  if (last.primal_residual > balance_ratio * last.dual_residual) return 2 * last.rho;
  if (last.dual_residual > balance_ratio * last.primal_residual) return last.rho / 2;
  return last.rho;
}

}  // namespace

double PenaltySchedule::next(Splitting& splitting, std::span<const Iteration> history) {
  if (penalty_.rule == Penalty::Rule::fixed) return penalty_.rho;
  if (penalty_.rule == Penalty::Rule::balanced && !history.empty()) return balanced_penalty(history);
  if (!splitting.has_own_penalty_rule() && !history.empty()) {
    const Iteration& last = history.back();
    const bool cycled = cycles_.record({last.objective, last.primal_residual, last.dual_residual});
    if (cycled && !(splitting.relaxes_slowly() && cycles_.descends())) factor_ *= 2;
  }
  return factor_ * splitting.natural_penalty(static_cast<int>(history.size()));
}

void PenaltySchedule::state(const Archive& archive) {
  archive("factor", factor_);
  cycles_.state(archive.part("cycles"));
}

}  // namespace madmm
