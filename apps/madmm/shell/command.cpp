#include "shell/command.hpp"

#include <exception>
#include <new>

#include <madmm/error.hpp>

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
  } catch (const std::bad_alloc&) {
    return {ExitStatus::failure, "out of memory. Give the run more memory, or solve a smaller problem"};
  } catch (const std::exception& error) {
    return {ExitStatus::failure, error.what()};
  }
}

}  // namespace

int run_main(const Commands& commands, int argc, const char* const* argv) {
  auto launch = std::make_unique<Launch>();
  const Ending ending = run_command(commands, launch, argc, argv);
  return static_cast<int>(launch->end(ending));
}

}  // namespace madmm::app
