#pragma once

#include <madmm/communicator.hpp>
#include <madmm/options.hpp>
#include <madmm/summary.hpp>

#include "base/phase_clock.hpp"
#include "solvers/splitting.hpp"

namespace madmm {

/// The MADMM loop, which owns the penalty, stopping, history and callbacks of every solve. It takes at least
/// one iteration. `clock` began with the user's call, and the time limit counts from there.
Summary run_madmm(Splitting& splitting, const Options& options, const PhaseClock& clock,
                  const Communicator& ranks = single_process());

}  // namespace madmm
