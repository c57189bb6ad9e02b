#pragma once

#include <memory>
#include <string>
#include <vector>

#include "output/exit_status.hpp"
#include "shell/flags.hpp"
#include "shell/launch.hpp"

namespace madmm::app {

class Command {
 public:
  struct Usage {
    std::string name;
    std::string purpose;
    std::string example;
    Flags flags;           ///< They point into the command.
    std::string writes{};  ///< Its files, if it has any.
  };

  virtual ~Command() = default;

  virtual Usage usage() = 0;
  /// Whether ranks share its work. Otherwise MPI is not started, and only a launcher's first process runs it.
  virtual bool uses_ranks() const { return false; }
  /// Called on every rank, once the flags are filled in. Errors are thrown.
  virtual ExitStatus run(const Launch& launch) = 0;
};

using Commands = std::vector<std::unique_ptr<Command>>;

/// Fills in the flags of the command that the arguments name, and returns it. Returns null if they asked for
/// help or the version, which is printed if `speak` is set. Bad usage is an InputError.
Command* parse_command_line(const Commands& commands, int argc, const char* const* argv, bool speak);

/// All of main(): starts the ranks, runs the command, prints its error once, and returns the exit status.
int run_main(const Commands& commands, int argc, const char* const* argv);

}  // namespace madmm::app
