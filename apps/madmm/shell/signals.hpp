#pragma once

#include <atomic>

namespace madmm::app {

/// From now on SIGINT, SIGTERM, SIGUSR1, SIGUSR2 and SIGXCPU only ask for a stop. A second Ctrl-C, a second
/// or more after the first, ends the process at once.
void catch_stop_signals();

/// "SIGTERM", say, or "a signal" on a rank that none has reached.
const char* stop_signal();

/// Set once one has.
const std::atomic<bool>& stop_flag();

}  // namespace madmm::app
