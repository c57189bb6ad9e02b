#include <exception>
#include <memory>
#include <new>

#include <madmm/error.hpp>

#include "commands.hpp"

namespace madmm::app {
namespace {

Commands all_commands() {
  Commands commands;
  commands.push_back(modes_command());
  commands.push_back(embed_command());
  commands.push_back(info_command());
  return commands;
}

/// Replaces `launch` by that of the launcher, if there is one.
Ending run_command(std::unique_ptr<Launch>& launch, int argc, const char* const* argv) {
  try {
    launch = start_launch();
    const Commands commands = all_commands();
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
}  // namespace madmm::app

int main(int argc, char** argv) {
  auto launch = std::make_unique<madmm::app::Launch>();
  const madmm::app::Ending ending = madmm::app::run_command(launch, argc, argv);
  return static_cast<int>(launch->end(ending));
}
