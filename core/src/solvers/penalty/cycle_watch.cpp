#include "solvers/penalty/cycle_watch.hpp"

#include <algorithm>
#include <utility>

#include "checkpoint/archive.hpp"

namespace madmm {
namespace {

constexpr double unhelped_level = 0.9;  // A doubling that leaves this share of the residuals has not helped.
constexpr int longest_window = 1 << 20;

}  // namespace

bool CycleWatch::record(double primal, double dual) {
  window_.primal += primal;
  window_.dual += dual;
  if (++window_.count < length_) return false;
  const double level = (window_.primal + window_.dual) / length_;
  const bool cycles = level > settings_.stalled_level * window_.level_before &&
                      window_.dual < settings_.most_dual_ratio * window_.primal;
  window_ = {.level_before = level};
  if (!cycles) return false;
  // If the last doubling did not help, this is slow progress, which only a longer window can show.
  if (level > unhelped_level * std::exchange(level_at_cycle_, level))
    length_ = 2 * std::min(length_, longest_window);
  return true;
}

void CycleWatch::state(const Archive& archive) {
  archive("length", length_);
  archive("count", window_.count);
  archive("primal", window_.primal);
  archive("dual", window_.dual);
  archive("level_before", window_.level_before);
  archive("level_at_cycle", level_at_cycle_);
}

}  // namespace madmm
