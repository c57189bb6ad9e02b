#include "solvers/penalty/penalty_schedule.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "checkpoint/archive.hpp"

namespace madmm {
namespace {

constexpr std::size_t cycle_window = 100;
constexpr double least_window_gain = 0.7;
constexpr double wide_gap = 0.002;
constexpr std::size_t balance_period = 10;
constexpr double balance_ratio = 10;

double balanced_penalty(std::span<const Iteration> history) {
  const Iteration& last = history.back();
  if (history.size() % balance_period != 0) return last.rho;
  if (last.primal_residual > balance_ratio * last.dual_residual) return 2 * last.rho;
  if (last.dual_residual > balance_ratio * last.primal_residual) return last.rho / 2;
  return last.rho;
}

bool wanders(std::span<const Iteration> window) {
  double path = 0;
  for (std::size_t i = 1; i < window.size(); ++i)
    path += std::abs(window[i].objective - window[i - 1].objective);
  return window.front().objective - window.back().objective < path / 10;
}

/// Whether the objective is lower on average in the last window than in the one before.
bool still_descends(std::span<const Iteration> history) {
  double gain = 0;
  for (std::size_t i = std::max(history.size() - cycle_window, cycle_window); i < history.size(); ++i)
    gain += history[i - cycle_window].objective - history[i].objective;
  return gain > 0;
}

}  // namespace

double PenaltySchedule::next(Splitting& splitting, std::span<const Iteration> history) {
  if (penalty_.rule == Penalty::Rule::fixed) return penalty_.rho;
  if (penalty_.rule == Penalty::Rule::balanced && !history.empty()) return balanced_penalty(history);
  if (splitting.has_own_penalty_rule()) return splitting.natural_penalty(static_cast<int>(history.size()));
  if (cycling(history) && !(splitting.relaxes_slowly() && still_descends(history))) boost_ *= 2;
  return boost_ * splitting.natural_penalty(static_cast<int>(history.size()));
}

// Too small a ρ makes the iterates cycle: a whole window then fails to improve on the ones before it. Slow
// descent looks the same but for its dominant dual residual, and a larger ρ would only slow it further. The
// longer it lasts, the more the dual must dominate. A wide gap under an objective that wanders up and down is
// no descent, whichever residual is larger.
//
// The simpler CycleWatch comes near, but is a window late on some meshes at tight tolerances.
bool PenaltySchedule::cycling(std::span<const Iteration> history) {
  if (history.empty() || history.size() % cycle_window != 0) return false;
  double best = std::numeric_limits<double>::infinity();
  double primal = 0;
  double dual = 0;
  for (const Iteration& iteration : history.last(cycle_window)) {
    best = std::min(best, std::max(iteration.primal_residual, iteration.dual_residual));
    primal += iteration.primal_residual;
    dual += iteration.dual_residual;
  }
  const bool stalled = best > least_window_gain * best_residual_;
  best_residual_ = std::min(best_residual_, best);
  const double least_share = stalled_windows_ < 2 ? 1.0 / 2 : 1.0 / 6;
  const bool cycles = stalled && (primal > least_share * dual ||
                                  (primal > wide_gap * cycle_window && wanders(history.last(cycle_window))));
  stalled_windows_ = stalled && !cycles ? std::min(stalled_windows_, 1) + 1 : 0;
  return cycles;
}

void PenaltySchedule::state(const Archive& archive) {
  archive("boost", boost_);
  archive("best_residual", best_residual_);
  archive("stalled_windows", stalled_windows_);
}

}  // namespace madmm
