#pragma once

#include <madmm/communicator.hpp>
#include <madmm/options.hpp>
#include <madmm/summary.hpp>

#include "base/run_context.hpp"
#include "solvers/splitting.hpp"

namespace madmm {

class Checkpointer;

/// The stage of a checkpoint from which the loop and its splitting go on to the bit.
constexpr const char* loop_stage = "engine/loop";
/// The stage that Splitting::save_stable() writes. A job that finds this and no loop starts warm from it.
constexpr const char* iterate_stage = "stable/iterate";

/// What a job may add to the user's options.
struct LoopSettings {
  /// Given to the one loop of a call whose history the user sees. Options::checkpoint is not read here.
  Checkpointer* checkpoint = nullptr;

  /// A saddle point can hold the residuals under the tolerance for some dozens of iterations. So this many
  /// aim at a tenth of it, which carries the iterates past.
  int patience = 0;

  /// A loop that only prepares another goes on until the run is overdue, and then throws Stopped.
  bool preparatory = false;

  /// Those that take part, if not all of the run's.
  const Communicator* ranks = nullptr;
};

/// The MADMM loop, which owns the penalty, stopping, history, callbacks and checkpoints of every solve. It
/// takes at least one iteration, unless it resumes where it had ended. The time limit and the interrupt flag
/// are those of `run`.
Summary run_madmm(Splitting& splitting, const Options& options, const RunContext& run,
                  LoopSettings settings = {});

}  // namespace madmm
