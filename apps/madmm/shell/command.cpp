#include "shell/command.hpp"

#include <csignal>
#include <exception>
#include <iomanip>
#include <new>

#include <madmm/error.hpp>

#include "base/memory.hpp"
#include "base/require.hpp"

namespace madmm::app {
namespace {

/// Replaces `launch` by that of the launcher, if there is one.
Ending run_command(const Commands& commands, std::unique_ptr<Launch>& launch, int argc,
                   const char* const* argv) {
  try {
    launch = start_launch();
    Command* const command = parse_command_line(commands, argc, argv, launch->ranks().rank() == 0);
    return {command == nullptr ? ExitStatus::success : command->run(*launch)};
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
