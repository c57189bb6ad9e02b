#include "shell/threads.hpp"

#include <omp.h>

#include <cstdlib>

#include "base/require.hpp"

namespace madmm::app {

Flag threads_flag(std::optional<int>& threads) {
  return {"--threads", &threads,
          "Threads per rank (default: OMP_NUM_THREADS, else this rank's share of the cores)", "N"};
}

std::optional<std::string> set_threads(std::optional<int> threads, const Launch& launch) {
  constexpr int most_threads = 4096;
  require(!threads || (*threads >= 1 && *threads <= most_threads), "--threads must be from 1 to ",
          most_threads, ", not ", threads.value_or(0));
  const Cores own = own_cores();
  const std::vector<Cores> node = launch.cores_on_node(own);
  const char* const from_environment = std::getenv("OMP_NUM_THREADS");
  if (threads) {
    omp_set_num_threads(*threads);
  } else if (from_environment == nullptr || *from_environment == '\0') {
    omp_set_num_threads(fair_thread_count(own, node, processor_quota()));
  }

  Cores in_use;
  for (const Cores& cores : node) in_use |= cores;
  const Cores available = in_use | launcher_cores();
  if (!Launcher::from_environment().present || 2 * in_use.count() > available.count()) return std::nullopt;
  return concat("Note: the launcher has bound the ranks on this node to ", in_use.count(), " of its ",
                available.count(), " cores. To use them all, add --bind-to none to mpirun or -c N to srun.");
}

}  // namespace madmm::app
