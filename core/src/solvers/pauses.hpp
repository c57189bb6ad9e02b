#pragma once

#include <functional>
#include <optional>
#include <vector>

#include <madmm/matrix.hpp>
#include <madmm/summary.hpp>

#include "solvers/checkpointer.hpp"

namespace madmm {

/// The points in long work outside the loop at which the ranks meet, to save the checkpoint and to heed the
/// time limit and the interrupt flag. All ranks make the calls that are not const.
class Pauses {
 public:
  /// A pause makes ranks wait for each other, and a short start is better finished than broken off. So these
  /// come some seconds apart at the least, unless the checkpoint asks for every chance.
  static Pauses before_loop(Checkpointer& checkpoint);
  static Pauses after_loop(Checkpointer& checkpoint) { return {checkpoint, 0}; }

  /// Saves if that is due, or if the work is asked to stop for the first time. Returns whether it may go on.
  bool take();

  /// Why the work was asked to stop, if it was.
  std::optional<StopReason> stop() const { return stop_; }

  /// Calls task(i) for this rank's `tasks`, on all threads. Every pause follows a call of `gather`, which may
  /// communicate. After a stop, tasks are left undone, unless they are `needed` for any result at all.
  void work_off(std::vector<Index> tasks, bool needed, const std::function<void(Index)>& task,
                const std::function<void()>& gather = {});

 private:
  Pauses(Checkpointer& checkpoint, double least_seconds)
      : checkpoint_(checkpoint), least_seconds_(least_seconds) {}

  std::optional<StopReason> new_stop() const;

  Checkpointer& checkpoint_;
  double least_seconds_;
  std::optional<StopReason> stop_;
};

}  // namespace madmm
