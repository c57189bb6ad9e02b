#include "solvers/penalty/cycle_detector.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "checkpoint/archive.hpp"
#include "solvers/penalty/tuning.hpp"

namespace madmm {

using namespace penalty_tuning;

CycleDetector::CycleDetector(Settings settings)
    : growth_(settings.growth),
      length_(settings.window),
      stalled_share_(std::pow(stalled_share, static_cast<double>(settings.window) / cycle_window)) {}

bool CycleDetector::record(const Progress& now) {
  if (window_.count == 0) window_.first_objective = window_.last_objective = now.objective;
  window_.variation += std::abs(now.objective - std::exchange(window_.last_objective, now.objective));
  window_.objective_sum += now.objective;
  window_.primal_sum += now.primal;
  window_.dual_sum += now.dual;
  window_.least_residual = std::min(window_.least_residual, std::max(now.primal, now.dual));
  if (++window_.count < length_) return false;

  const Window whole = std::exchange(window_, {});
  const bool stalled = whole.least_residual > stalled_share_ * least_residual_;
  const bool cycled = stalled && is_cycle(whole);
  least_residual_ = std::min(least_residual_, whole.least_residual);
  stalled_windows_ = stalled && !cycled ? std::min(stalled_windows_ + 1, lasting_stall) : 0;
  const double mean = whole.objective_sum / whole.count;
  descends_ = mean < std::exchange(mean_objective_, mean);
  // If the last doubling did not help, this may be slow progress, which only a longer window can show.
  if (cycled && whole.least_residual > unhelped_share * std::exchange(last_cycle_, whole.least_residual))
    length_ = growth_ * std::min(length_, longest_window);
  return cycled;
}

bool CycleDetector::is_cycle(const Window& stalled) const {
  const double share = stalled_windows_ < lasting_stall ? cycling_primal_share : lasting_primal_share;
  const bool oscillates =
      stalled.first_objective - stalled.last_objective < stalled.variation / oscillating_variation;
  return stalled.primal_sum > share * stalled.dual_sum ||
         (oscillates && stalled.primal_sum > oscillating_primal * stalled.count);
}

void CycleDetector::restart() {
  window_ = {};
  least_residual_ = none;
  stalled_windows_ = 0;
}

void CycleDetector::state(const Archive& archive) {
  archive("length", length_);
  archive("least_residual", least_residual_);
  archive("last_cycle", last_cycle_);
  archive("mean_objective", mean_objective_);
  archive("stalled_windows", stalled_windows_);
  const Archive window = archive.part("window");
  window("count", window_.count);
  window("least_residual", window_.least_residual);
  window("primal_sum", window_.primal_sum);
  window("dual_sum", window_.dual_sum);
  window("objective_sum", window_.objective_sum);
  window("first_objective", window_.first_objective);
  window("last_objective", window_.last_objective);
  window("variation", window_.variation);
}

}  // namespace madmm
