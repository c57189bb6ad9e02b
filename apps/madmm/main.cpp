#include "commands.hpp"

int main(int argc, char** argv) {
  using namespace madmm::app;
  Commands commands;
  commands.push_back(modes_command());
  commands.push_back(localise_command());
  commands.push_back(match_command());
  commands.push_back(embed_command());
  commands.push_back(map_command());
  commands.push_back(transfer_command());
  commands.push_back(evaluate_command());
  commands.push_back(info_command());
  commands.push_back(generate_command());
  return run_main(commands, argc, argv);
}
