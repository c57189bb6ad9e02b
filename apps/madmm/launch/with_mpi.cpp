#include "shell/launch.hpp"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <optional>
#include <thread>

#include <madmm/mpi.hpp>

#include "base/require.hpp"
#include "base/stopwatch.hpp"
#include "output/console.hpp"
#include "scotch.hpp"
#include "shell/signals.hpp"

namespace madmm::app {
namespace {

class MpiLaunch final : public Launch {
 public:
  explicit MpiLaunch(const Launcher& launcher) : Launch(launcher) {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    ranks_.emplace(MPI_COMM_WORLD);
  }
  ~MpiLaunch() override {
    ranks_.reset();
    MPI_Finalize();
  }

  const Communicator& ranks() const override { return *ranks_; }
  bool speaks() const override { return ranks_->rank() == 0; }

  std::vector<Cores> cores_on_node(const Cores& own) const override {
    MPI_Comm node = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    int size = 0;
    MPI_Comm_size(node, &size);
    std::vector<Cores> all(size);
    MPI_Allgather(&own, sizeof own, MPI_BYTE, all.data(), sizeof own, MPI_BYTE, node);
    MPI_Comm_free(&node);
    return all;
  }

#ifdef MADMM_HAS_SCOTCH
  std::optional<std::vector<int>> partition(const OperatorRows& graph) const override {
    MPI_Comm own = MPI_COMM_NULL;
    MPI_Comm_dup(MPI_COMM_WORLD, &own);
    auto parts = scotch_partition(graph, own);
    MPI_Comm_free(&own);
    return parts;
  }
#endif

  // The work goes over a duplicate of MPI_COMM_WORLD, so this cannot be taken for a part of it.
  ExitStatus end(const Ending& ending) override {
    const bool failed = !ending.error.empty();
    // MPI_MINLOC finds the first failed rank, or else rank 0, and carries its status along.
    const int place = ranks_->rank() + (failed ? 0 : ranks_->size());
    std::array first{place, static_cast<int>(ending.status)};
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, first.data(), 1, MPI_2INT, MPI_MINLOC, MPI_COMM_WORLD, &request);

    // Later ranks wait longer, so that the first of several to fail is the one to speak.
    const double patience = 3 + 0.5 * std::min(ranks_->rank(), 20);
    const Stopwatch waiting;
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && done == 0;) {
      if (failed && waiting.seconds() > patience) {
        print_error(ending.error);
        MPI_Abort(MPI_COMM_WORLD, static_cast<int>(ending.status));
      }
      std::this_thread::sleep_for(std::chrono::microseconds(500));
    }
    if (failed && first[0] == place) print_error(ending.error);
    return static_cast<ExitStatus>(first[1]);
  }

 private:
  std::optional<MpiCommunicator> ranks_;
};

/// Whether an earlier program of the same script has used up this rank, so that MPI_Init would abort.
bool rank_is_spent([[maybe_unused]] const Launcher& launcher) {
  if (const char* const socket = std::getenv("PMI_FD")) {  // Hydra closes it at MPI_Finalize.
    pollfd peer{std::atoi(socket), POLLRDHUP, 0};
    return poll(&peer, 1, 0) > 0;
  }
#if defined(OMPI_MAJOR_VERSION) && OMPI_MAJOR_VERSION < 5
  // This one shows no sign, so a run leaves one in the folder that ends with the launcher.
  const char* const folder = std::getenv("PMIX_SERVER_TMPDIR");
  const char* const job = std::getenv("PMIX_NAMESPACE");
  if (folder == nullptr || job == nullptr) return false;
  const std::string mark = concat(folder, "/madmm.", job, '.', launcher.rank, '.', getsid(0));
  const int file = open(mark.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  if (file < 0) return errno == EEXIST;
  close(file);
#endif
  return false;
}

}  // namespace

std::unique_ptr<Launch> join_ranks(const Launcher& launcher) {
  require(
      !rank_is_spent(launcher),
      "the ranks of this launcher have run an MPI program already, and cannot run another. Give each madmm "
      "a launch of its own, or add --no-mpi for separate tasks");
  catch_stop_signals();  // One that comes while MPI starts must not kill a rank.
  auto launch = std::make_unique<MpiLaunch>(launcher);
  require(
      launch->ranks().size() > 1 || (launcher.rank == 0 && !launcher.size),
      "the launcher started processes that do not see each other. Use the mpirun of the MPI that madmm was "
      "built with, or srun --mpi=pmix; for separate tasks add --no-mpi");
  return launch;
}

}  // namespace madmm::app
