#pragma once

#include <memory>

#include "shell/command.hpp"

// Each command has a file of its own, and a line in main.cpp.

namespace madmm::app {

std::unique_ptr<Command> modes_command();
std::unique_ptr<Command> localise_command();
std::unique_ptr<Command> embed_command();
std::unique_ptr<Command> info_command();
std::unique_ptr<Command> match_command();
std::unique_ptr<Command> map_command();
std::unique_ptr<Command> transfer_command();
std::unique_ptr<Command> evaluate_command();
std::unique_ptr<Command> generate_command();

}  // namespace madmm::app
