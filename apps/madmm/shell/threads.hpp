#pragma once

#include <optional>
#include <string>

#include "shell/flags.hpp"
#include "shell/launch.hpp"

namespace madmm::app {

Flag threads_flag(std::optional<int>& threads);

/// What the user should know of the cores. Either may be empty.
struct ThreadAdvice {
  std::string note;     ///< The launcher leaves most of them idle.
  std::string warning;  ///< OpenMP was told to put several ranks on the same.
};

/// Sets OpenMP's threads as the flag says, or else the environment, or else to this rank's share of the
/// cores. All ranks of `launch` call it.
ThreadAdvice set_threads(std::optional<int> threads, const Launch& launch = Launch());

/// Makes idle threads sleep soon, unless the environment says how they are to wait. By default they spin for
/// milliseconds, which on a busy machine keeps the thread that they wait for off the core. GCC's runtime
/// reads its settings as it is loaded, so this starts the program again, in the same process.
void limit_spinning(const char* const* argv);

}  // namespace madmm::app
