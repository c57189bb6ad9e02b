#include "shell/command.hpp"

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <exception>
#include <iomanip>
#include <new>

#include <madmm/error.hpp>

#include "base/memory.hpp"
#include "base/require.hpp"
#include "shell/same_input.hpp"
#include "shell/threads.hpp"

namespace madmm::app {
namespace {

bool has(const std::vector<std::string>& arguments, std::string_view flag) {
  return std::find(arguments.begin(), arguments.end(), flag) != arguments.end();
}

bool told_to_run_alone(const std::vector<std::string>& arguments) {
  const char* const setting = std::getenv("MADMM_NO_MPI");
  return has(arguments, "--no-mpi") ||
         (setting != nullptr && *setting != '\0' && std::string_view(setting) != "0");
}

/// This is settled before the arguments are parsed, so that ranks can tell each other of a mistake in them.
bool asks_for_ranks(const Commands& commands, const std::vector<std::string>& arguments) {
  if (arguments.empty() || has(arguments, "-h") || has(arguments, "--help")) return false;
  return std::any_of(commands.begin(), commands.end(), [&](const auto& command) {
    return command->uses_ranks() && command->usage().name == arguments.front();
  });
}

/// Replaces `launch` by that of the launcher, if there is one.
Ending run_command(const Commands& commands, std::unique_ptr<Launch>& launch, int argc,
                   const char* const* argv) {
  try {
    const std::vector<std::string> arguments(argv + std::min(argc, 1), argv + argc);
    const Launcher launcher = told_to_run_alone(arguments) ? Launcher{} : Launcher::from_environment();
    const bool wants_ranks = asks_for_ranks(commands, arguments);
    if (wants_ranks) limit_spinning(argv);
    launch =
        std::make_unique<Launch>(launcher.taken_by_parent ? Launcher{.taken_by_parent = true} : launcher);
    if (wants_ranks && launch->launcher().present && launcher.size != 1) {
      launch = join_ranks(launcher);
      require_same_arguments(arguments, launch->ranks());
    }
    Command* const command = parse_command_line(commands, argc, argv, launch->speaks());
    const bool runs = command != nullptr && (command->uses_ranks() || launch->speaks());
    return {runs ? command->run(*launch) : ExitStatus::success};
  } catch (const InputError& error) {
    return {ExitStatus::bad_input, error.what()};
  } catch (const Stopped& stopped) {
    return {ExitStatus::stopped, concat("there is no result, as ", stopped.what(),
                                        " too early. The output folder is left as it was")};
  } catch (const std::bad_alloc&) {
    return {ExitStatus::failure,
            concat("out of memory: the run needs more than the ", std::setprecision(2), memory_limit() / 1e9,
                   " GB that it may use. Give it more, or solve a smaller problem")};
  } catch (const std::exception& error) {
    return {ExitStatus::failure, error.what()};
  }
}

}  // namespace

int run_main(const Commands& commands, int argc, const char* const* argv) {
  std::signal(SIGXFSZ, SIG_IGN);  // A limit on the size of files is then reported like a full disk.
  auto launch = std::make_unique<Launch>();
  const Ending ending = run_command(commands, launch, argc, argv);
  return static_cast<int>(launch->end(ending));
}

}  // namespace madmm::app
