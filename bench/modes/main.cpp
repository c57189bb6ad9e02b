// Compressed modes against other methods and the machine, as ratios within one run.
//
//     bench_modes [--json FILE] [SECTION...]

#include <omp.h>

#include <algorithm>
#include <cstdio>
#include <stdexcept>
#include <string_view>
#include <vector>

#include "modes/sections.hpp"
#include "support/timing.hpp"

namespace madmm::bench {

double solve_seconds(const Laplacian& laplacian, const ModesSettings& settings, int repeats) {
  return best_seconds(repeats, [&] {
    if (!compressed_modes(laplacian, settings).summary.converged())
      throw std::runtime_error("a solve did not converge");
  });
}

namespace {

struct Section {
  std::string_view name;
  void (*run)(Scoreboard&);
};

constexpr Section sections[] = {{"kernels", kernels_against_machine}, {"baselines", against_baselines},
                                {"threads", scaling_in_threads},      {"vertices", scaling_in_vertices},
                                {"modes", scaling_in_modes},          {"starts", several_starts},
                                {"operators", graphs_and_operators},  {"crystal", wells_of_a_crystal}};

void run_sections(std::vector<std::string_view> names) {
  std::string_view json = "bench_modes.json";
  if (names.size() >= 2 && names[0] == "--json") {
    json = names[1];
    names.erase(names.begin(), names.begin() + 2);
  }
  for (const std::string_view name : names) {
    if (std::none_of(std::begin(sections), std::end(sections),
                     [&](const Section& s) { return s.name == name; })) {
      std::string known;
      for (const Section& section : sections) (known += ' ') += section.name;
      throw std::invalid_argument("no section " + std::string(name) + "; there are" + known);
    }
  }
  Scoreboard board;
  board.note("threads", omp_get_max_threads());
  for (const Section& section : sections) {
    if (names.empty() || std::find(names.begin(), names.end(), section.name) != names.end())
      section.run(board);
  }
  board.write_json(json);
}

}  // namespace
}  // namespace madmm::bench

int main(int argc, char** argv) {
  try {
    madmm::bench::run_sections({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "bench_modes: %s\n", error.what());
    return 1;
  }
}
