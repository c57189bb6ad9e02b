#pragma once

#include <cstdint>

#include "base/run_context.hpp"

namespace madmm {

/// Polls a run from a loop whose steps are too short to ask at each, such as the comparisons of a sort.
class ThrottledPoll {
 public:
  explicit ThrottledPoll(const RunContext& run) : run_(run) {}

  /// Throws Stopped if the run is overdue.
  void operator()() {
    if (++steps_ % period == 0) run_.check();
  }

 private:
  static constexpr std::uint32_t period = 1 << 16;  // So many steps take some milliseconds.

  const RunContext& run_;
  std::uint32_t steps_ = 0;
};

/// The context of a call that has one activity and reports no phases.
struct SingleActivity : RunContext {
  SingleActivity(const Options& options, std::string_view activity) : RunContext(options) {
    begin({}, activity);
  }
};

/// Returns the context of work that nobody stops.
inline const RunContext& unstoppable_run() {
  static const RunContext run;
  return run;
}

}  // namespace madmm
