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

#include "base/control_groups.hpp"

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

void run_on([[maybe_unused]] const Cores& cores) {
#ifdef __linux__
  std::array<cpu_set_t, Cores{}.size() / CPU_SETSIZE> mask{};
  for (std::size_t core = 0; core < cores.size(); ++core) {
    if (cores[core]) CPU_SET_S(core, sizeof mask, mask.data());
  }
  sched_setaffinity(0, sizeof mask, mask.data());
#endif
}

double processor_quota(const std::filesystem::path& root) {
  double least = std::numeric_limits<double>::infinity();
  for (const std::filesystem::path& group : control_groups("cpu", root)) {
    double quota = 0;
    double period = 0;
    if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
      std::ifstream(group / "cpu.cfs_quota_us") >> quota;
      std::ifstream(group / "cpu.cfs_period_us") >> period;
    }
    if (quota > 0 && period > 0) least = std::min(least, std::ceil(quota / period));
  }
  return least;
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
