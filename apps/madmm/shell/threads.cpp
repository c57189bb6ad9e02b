#include "shell/threads.hpp"

#include <omp.h>
#include <sys/auxv.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>

#include "base/collective.hpp"
#include "base/require.hpp"

namespace madmm::app {

Flag threads_flag(std::optional<int>& threads) {
  return {"--threads", &threads,
          "Threads per rank (default: OMP_NUM_THREADS, else this rank's share of the cores)", "N"};
}

ThreadAdvice set_threads(std::optional<int> threads, const Launch& launch) {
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

  ThreadAdvice advice;
  // Each rank binds its first thread to the first of its places, and knows nothing of the others.
  const bool stacked =
      omp_get_proc_bind() != omp_proc_bind_false && std::count(node.begin(), node.end(), own) > 1;
  if (stacked) {
#pragma omp parallel
    run_on(own);
  }
  if (max_over(launch.ranks(), vote(stacked)) > 0) {
    advice.warning =
        "OMP_PROC_BIND or OMP_PLACES would put several ranks on the same cores, so their threads are left "
        "unbound. "
        "Unset both, or give each rank cores of its own, as with mpirun --map-by slot:PE=N or srun -c N.";
  }

  Cores in_use;
  for (const Cores& cores : node) in_use |= cores;
  const Cores available = in_use | launcher_cores();
  if (launch.launcher().present && 2 * in_use.count() <= available.count()) {
    advice.note =
        concat("Note: the launcher has bound the ranks on this node to ", in_use.count(), " of its ",
               available.count(), " cores. To use them all, add --bind-to none to mpirun or -c N to srun.");
  }
  return advice;
}

void limit_spinning([[maybe_unused]] const char* const* argv) {
  if (std::getenv("OMP_WAIT_POLICY") != nullptr) return;
#ifdef KMP_VERSION_MAJOR  // The runtime of LLVM and Intel.
  if (std::getenv("KMP_BLOCKTIME") == nullptr) kmp_set_blocktime(0);
#else
  // About as long as waking a thread takes, which is then the most that a quiet machine can lose.
  constexpr const char* spins = "2000";
  const bool started_through_loader = getauxval(AT_BASE) == 0;
  std::error_code unknown;
  const std::filesystem::path program = std::filesystem::read_symlink("/proc/self/exe", unknown);
  if (std::getenv("GOMP_SPINCOUNT") != nullptr || started_through_loader || unknown) return;
  if (setenv("GOMP_SPINCOUNT", spins, 0) != 0) return;
  if (omp_get_num_places() > 0)
    run_on(own_cores());  // The runtime has bound this thread, and that would last.
  execv(program.c_str(), const_cast<char* const*>(argv));  // If it fails, the run goes on as it is.
#endif
}

}  // namespace madmm::app
