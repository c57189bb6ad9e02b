#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <madmm/communicator.hpp>
#include <madmm/operator_rows.hpp>

#include "output/exit_status.hpp"
#include "shell/cores.hpp"

namespace madmm::app {

struct Ending {
  ExitStatus status = ExitStatus::success;
  std::string error{};  ///< Empty unless the command threw.
};

/// What the environment says of the launcher.
struct Launcher {
  bool present = false;
  bool taken_by_parent =
      false;  ///< This process is the child of a rank, and has only inherited its variables.
  long rank = 0;
  std::optional<long> size{};  ///< Not all tell it.

  static Launcher from_environment();
};

/// The processes that run this command: the ranks of mpirun or srun, or this one alone.
class Launch {
 public:
  explicit Launch(const Launcher& launcher = {}) : launcher_(launcher) {}
  virtual ~Launch() = default;

  const Launcher& launcher() const { return launcher_; }
  virtual const Communicator& ranks() const { return single_process(); }

  /// Processes that a launcher started all do the same, even if they never join up. Only one prints.
  virtual bool speaks() const { return launcher_.rank == 0; }

  /// The cores of each rank on this node. All ranks call it.
  virtual std::vector<Cores> cores_on_node(const Cores& own) const { return {own}; }

  /// The rank for each of this rank's nodes of a graph, whose masses and entries are weights, if the program
  /// was built with a partitioner. All ranks call it.
  virtual std::optional<std::vector<int>> partition(const OperatorRows& /*graph*/) const { return {}; }

  /// Prints the error of the first rank that has one, and returns the status for all to exit with. All ranks
  /// call it; if a failed rank finds that others never do, it ends them.
  virtual ExitStatus end(const Ending& ending);

 private:
  Launcher launcher_;
};

/// Starts MPI, which takes a good part of a second.
std::unique_ptr<Launch> join_ranks(const Launcher& launcher);

}  // namespace madmm::app
