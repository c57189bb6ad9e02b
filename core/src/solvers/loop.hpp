#pragma once

#include <madmm/communicator.hpp>
#include <madmm/options.hpp>
#include <madmm/summary.hpp>

#include "base/phase_clock.hpp"
#include "solvers/splitting.hpp"

namespace madmm {

class Checkpointer;

/// The stage of a checkpoint that holds the loop and its splitting.
constexpr const char* loop_stage = "loop";

/// What a job may add to the user's options.
struct LoopSettings {
  /// Given to the one loop of a call whose history the user sees. Options::checkpoint is not read here.
  Checkpointer* checkpoint = nullptr;
  /// A saddle point can hold the residuals under the tolerance for some dozens of iterations. So this many
  /// aim at a tenth of it, which carries the iterates past.
  int patience = 0;
};

/// The MADMM loop, which owns the penalty, stopping, history, callbacks and checkpoints of every solve. It
/// takes at least one iteration, unless it resumes where it had ended. `clock` began with the user's call,
/// and the time limit counts from there.
Summary run_madmm(Splitting& splitting, const Options& options, const PhaseClock& clock,
                  const Communicator& ranks = single_process(), LoopSettings settings = {});

}  // namespace madmm
