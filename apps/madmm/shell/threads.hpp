#pragma once

#include <optional>
#include <string>

#include "shell/flags.hpp"
#include "shell/launch.hpp"

namespace madmm::app {

Flag threads_flag(std::optional<int>& threads);

/// Sets OpenMP's threads as the flag says, or else the environment, or else to this rank's share of the
/// cores. Returns a note if the launcher leaves most of them idle. All ranks of `launch` call it.
std::optional<std::string> set_threads(std::optional<int> threads, const Launch& launch = {});

}  // namespace madmm::app
