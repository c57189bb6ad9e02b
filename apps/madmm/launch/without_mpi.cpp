#include "shell/launch.hpp"

#include "base/require.hpp"

namespace madmm::app {

std::unique_ptr<Launch> start_launch() {
  require(Launcher::from_environment().size == 1,
          "this madmm was built without MPI. Run it as one process, or build it with -DMADMM_MPI=ON");
  return std::make_unique<Launch>();
}

}  // namespace madmm::app
