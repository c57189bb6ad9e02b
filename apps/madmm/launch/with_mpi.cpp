#include "shell/launch.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <optional>
#include <thread>

#include <madmm/mpi.hpp>

#include "base/require.hpp"
#include "base/stopwatch.hpp"
#include "shell/console.hpp"
#include "shell/signals.hpp"

namespace madmm::app {
namespace {

class MpiLaunch final : public Launch {
 public:
  MpiLaunch() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    ranks_.emplace(MPI_COMM_WORLD);
  }
  ~MpiLaunch() override {
    ranks_.reset();
    MPI_Finalize();
  }

  const Communicator& ranks() const override { return *ranks_; }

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

}  // namespace

std::unique_ptr<Launch> start_launch() {
  const Launcher launcher = Launcher::from_environment();
  if (!launcher.present) return std::make_unique<Launch>();
  catch_stop_signals();  // One that comes while MPI starts must not kill a rank.
  auto launch = std::make_unique<MpiLaunch>();
  require(launcher.size == 1 || launch->ranks().size() > 1, "the launcher started ", launcher.size,
          " processes that do not see each other. Use the mpirun of the MPI that madmm was built with, or "
          "srun --mpi=pmix");
  return launch;
}

}  // namespace madmm::app
