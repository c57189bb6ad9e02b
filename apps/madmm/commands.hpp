#pragma once

#include <memory>

#include "shell/command.hpp"

// Each command has a file of its own, and a line in main.cpp.

namespace madmm::app {

std::unique_ptr<Command> modes_command();
std::unique_ptr<Command> embed_command();
std::unique_ptr<Command> info_command();

}  // namespace madmm::app
