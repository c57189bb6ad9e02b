#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "base/run_context.hpp"
#include "checkpoint/checkpointer.hpp"

namespace madmm {

/// The points in long work outside the loop at which the ranks meet, to save the checkpoint and to agree on
/// a stop. All ranks make the calls that are not const.
class SyncPoints {
 public:
  /// Meeting makes ranks wait for each other, and a short start is better finished than broken off. So saves
  /// come some seconds apart and a stop has its grace, unless the checkpoint asks for every chance.
  static SyncPoints before_loop(const RunContext& run, Checkpointer& checkpoint) {
    return {run, checkpoint, !checkpoint.saves_at_every_chance()};
  }
  static SyncPoints after_loop(const RunContext& run, Checkpointer& checkpoint) {
    return {run, checkpoint, false};
  }

  /// Saves if that is due, or if the work is asked to stop for the first time. Returns whether it may go on.
  bool take(double done = RunContext::unknown);

  /// Returns why the work was asked to stop, if it was.
  std::optional<StopReason> stop() const { return stop_; }

  /// Calls task(i) for this rank's `tasks`, on all threads. Every meeting follows a call of `gather`, which
  /// may communicate. After a stop, tasks are left undone. If they are `needed` for any result at all, they
  /// go on until the run is overdue, and then Stopped is thrown. A task that throws Stopped counts as undone.
  void run_tasks(std::vector<std::ptrdiff_t> tasks, bool needed,
                 const std::function<void(std::ptrdiff_t)>& task, const std::function<void()>& gather = {});

 private:
  SyncPoints(const RunContext& run, Checkpointer& checkpoint, bool patient)
      : run_(run), checkpoint_(checkpoint), patient_(patient) {}

  std::optional<StopReason> new_stop(double done) const;
  bool save_is_due() const;

  const RunContext& run_;
  Checkpointer& checkpoint_;
  bool patient_;
  std::optional<StopReason> stop_;
};

}  // namespace madmm
