#include "shell/launch.hpp"

#include "base/require.hpp"

namespace madmm::app {

std::unique_ptr<Launch> join_ranks(const Launcher& launcher) {
  require(
      launcher.rank == 0 && !launcher.size,
      "this madmm was built without MPI. Run it as one process, add --no-mpi for separate tasks, or build it "
      "with -DMADMM_MPI=ON");
  return std::make_unique<Launch>(launcher);
}

}  // namespace madmm::app
