#include "shell/cores.hpp"

#include <omp.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <fstream>
#include <limits>
#include <thread>
#include <vector>

namespace madmm::app {
namespace {

Cores affinity_of([[maybe_unused]] pid_t process) {
  Cores cores;
#ifdef __linux__
  std::array<cpu_set_t, Cores{}.size() / CPU_SETSIZE> mask{};
  if (sched_getaffinity(process, sizeof mask, mask.data()) == 0) {
    for (std::size_t core = 0; core < cores.size(); ++core)
      cores[core] = CPU_ISSET_S(core, sizeof mask, mask.data());
    return cores;
  }
#endif
  for (std::size_t core = 0; core < cores.size(); ++core)
    cores[core] = core < std::thread::hardware_concurrency();
  return cores;
}

}  // namespace

Cores own_cores() {
  Cores cores = affinity_of(0);
  // Under OMP_PLACES or OMP_PROC_BIND the runtime has already narrowed this thread to the first place.
  for (int place = 0; place < omp_get_num_places(); ++place) {
    std::vector<int> members(omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, members.data());
    for (const std::size_t core : members) {
      if (core < cores.size()) cores.set(core);
    }
  }
  return cores;
}

Cores launcher_cores() { return affinity_of(getppid()); }

double processor_quota() {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream("/sys/fs/cgroup/cpu.max") >> quota >> period)) {
    std::ifstream("/sys/fs/cgroup/cpu/cpu.cfs_quota_us") >> quota;
    std::ifstream("/sys/fs/cgroup/cpu/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? std::ceil(quota / period) : std::numeric_limits<double>::infinity();
}

int fair_thread_count(const Cores& own, std::span<const Cores> ranks_on_node, double quota) {
  double share = 0;
  for (std::size_t core = 0; core < own.size(); ++core) {
    const auto runs_here = [&](const Cores& cores) { return cores[core]; };
    if (own[core]) share += 1.0 / std::count_if(ranks_on_node.begin(), ranks_on_node.end(), runs_here);
  }
  share = std::min(share, quota / ranks_on_node.size());
  return std::max(1, static_cast<int>(share + 1e-6));
}

}  // namespace madmm::app
