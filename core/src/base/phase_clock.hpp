#pragma once

#include <algorithm>
#include <chrono>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <madmm/summary.hpp>

namespace madmm {

/// Wall-clock time since construction, divided into named phases.
class PhaseClock {
 public:
  PhaseClock() = default;
  explicit PhaseClock(std::function<void(const Phase&)> on_end) : on_end_(std::move(on_end)) {}

  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

  /// Books the time since the last phase ended. A name that recurs adds up.
  void end_phase(std::string_view name) {
    auto phase = std::find_if(phases_.begin(), phases_.end(), [&](const Phase& p) { return p.name == name; });
    if (phase == phases_.end()) phase = phases_.insert(phase, {std::string(name), 0});
    const double now = seconds();
    phase->seconds += now - booked_;
    booked_ = now;
    if (on_end_) on_end_(*phase);
  }

  const std::vector<Phase>& phases() const { return phases_; }

 private:
  using Clock = std::chrono::steady_clock;

  std::function<void(const Phase&)> on_end_;
  Clock::time_point start_ = Clock::now();
  double booked_ = 0;
  std::vector<Phase> phases_;
};

}  // namespace madmm
