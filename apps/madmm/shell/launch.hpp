#pragma once

#include <memory>
#include <string>
#include <vector>

#include <madmm/communicator.hpp>

#include "shell/cores.hpp"
#include "shell/exit_status.hpp"

namespace madmm::app {

struct Ending {
  ExitStatus status = ExitStatus::success;
  std::string error{};  ///< Empty unless the command threw.
};

/// The processes that run this command: the ranks of mpirun or srun, or this one alone.
class Launch {
 public:
  virtual ~Launch() = default;

  virtual const Communicator& ranks() const { return single_process(); }

  /// The cores of each rank on this node. All ranks call it.
  virtual std::vector<Cores> cores_on_node(const Cores& own) const { return {own}; }

  /// Prints the error of the first rank that has one, and returns the status for all to exit with. All ranks
  /// call it; if a failed rank finds that others never do, it ends them.
  virtual ExitStatus end(const Ending& ending);
};

/// Starts MPI under a launcher only, as that takes a good part of a second.
std::unique_ptr<Launch> start_launch();

/// What the environment says of the launcher.
struct Launcher {
  bool present = false;
  long size = 1;  ///< 1 if it does not tell.
  long rank = 0;

  static Launcher from_environment();
};

}  // namespace madmm::app
