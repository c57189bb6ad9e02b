// Prints the data of one part of the paper's experiments as JSON. `./run bench paper` runs it and draws them.

#include <omp.h>

#include <iostream>
#include <string_view>

#include "paper/experiments.hpp"

int main(int argc, char** argv) try {
  using namespace madmm::bench;
  omp_set_num_threads(1);  // The baselines' factorisations have no threads.
  const std::string_view part = argc > 1 ? argv[1] : "";
  if (part == "modes" && argc == 2) {
    std::cout << modes_experiments();
  } else if (part == "match" && argc == 2) {
    std::cout << match_experiments();
  } else if (part == "embed" && argc == 3) {
    std::cout << embed_experiments(argv[2]);
  } else {
    std::cerr << "Usage: bench_paper modes | match | embed TABLE\n";
    return 2;
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
