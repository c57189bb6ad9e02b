#pragma once

#include <bitset>
#include <filesystem>
#include <span>

namespace madmm::app {

/// A set of logical processors.
using Cores = std::bitset<4096>;

/// Those that this process may run on.
Cores own_cores();

/// Those of the process that started it, which a launcher's binding leaves alone.
Cores launcher_cores();

/// Lets the calling thread run on any of these.
void run_on(const Cores& cores);

/// The processor time that a container or a batch system allows, in cores. Threads beyond it would only spin
/// it away. `root` is for tests.
double processor_quota(const std::filesystem::path& root = "/");

/// A rank's threads when each core is shared equally by the ranks that may run on it, and so is the quota. At
/// least 1.
int fair_thread_count(const Cores& own, std::span<const Cores> ranks_on_node, double quota);

}  // namespace madmm::app
