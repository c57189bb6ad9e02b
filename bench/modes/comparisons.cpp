#include <algorithm>
#include <functional>
#include <limits>

#include "base/require.hpp"
#include "baselines/modes_baselines.hpp"
#include "modes/sections.hpp"
#include "support/timing.hpp"

namespace madmm::bench {
namespace {

constexpr double never = std::numeric_limits<double>::infinity();

using MakeBaseline = std::function<std::unique_ptr<ModesBaseline>()>;

/// The time to reach the objective, or `never` if it takes longer than `patience`. Neither the eigenvector
/// start nor these checks of the objective are counted.
double baseline_seconds(const MakeBaseline& make, const ModesProblem& problem, double objective,
                        double patience) {
  std::unique_ptr<ModesBaseline> baseline;
  double seconds = best_seconds(1, [&] { baseline = make(); });
  while (seconds < patience) {
    seconds += best_seconds(1, [&] {
      for (int step = 0; step < 5; ++step) baseline->iterate();
    });
    if (modes_objective(problem, baseline->point()) <= objective) return seconds;
  }
  return never;
}

struct Arrival {
  double seconds = never;  // Since the call began.
  double start = 0;        // The part of it that found the eigenvectors and rotated them.
};

/// When the finest level reached the objective.
Arrival our_arrival(const Laplacian& laplacian, const ModesSettings& settings, double objective) {
  Arrival best;
  double start = 0;
  Options options{.tolerance = 1e-5};
  options.phase_callback = [&](const Phase& phase) { start = phase.name == "start" ? phase.seconds : start; };
  options.callback = [&](const Iteration& iteration) {
    if (iteration.objective > objective) return Control::proceed;
    if (iteration.seconds < best.seconds) best = {iteration.seconds, start};
    return Control::stop;
  };
  for (int repeat = 0; repeat < 3; ++repeat) compressed_modes(laplacian, settings, options);
  return best;
}

void compare_on(const NamedMesh& input, Index count, double mu, Scoreboard& board) {
  const Laplacian laplacian = mesh_laplacian(input.mesh);
  const ModesSettings settings{.count = count, .mu = mu};
  const double goal = 1.001 * compressed_modes(laplacian, settings, {.tolerance = 1e-4}).summary.objective;
  const Arrival arrival = our_arrival(laplacian, settings, goal);
  const double ours = arrival.seconds;
  board.note(concat(input.name, ": seconds to within 1e-3 of the objective"), ours);

  // A method that has not arrived after this long is entered with it, as a lower bound.
  const double patience = 20 * ours;
  const OneLevel given(laplacian, count, mu);
  const auto tuned = [&](const char* name, const std::vector<MakeBaseline>& variants) {
    double best = patience;
    for (const MakeBaseline& make : variants)
      best = std::min(best, baseline_seconds(make, given.problem, goal, best));
    board.at_least(concat(input.name, ": ", name, " over ours", best == patience ? ", at least" : ""),
                   best / ours, 10);
    board.note(concat(input.name, ": the same with neither start counted"), best / (ours - arrival.start));
  };
  std::vector<MakeBaseline> socs;
  std::vector<MakeBaseline> neumanns;
  for (const double factor : {2.0, 1.4, 3.0, 1.0, 5.0}) {
    const double rho = factor * given.start.lambda;
    socs.emplace_back([&, rho] { return soc(given.problem, given.start.x, rho); });
    neumanns.emplace_back([&, rho] { return neumann(given.problem, given.start.x, rho, false); });
  }
  neumanns.emplace_back([&] { return neumann(given.problem, given.start.x, 2 * given.start.lambda, true); });
  tuned("SOC", socs);
  tuned("Neumann et al.", neumanns);
  tuned("ManPG", {[&] { return manpg(given.problem, given.start.x, 1.01); },
                  [&] { return manpg(given.problem, given.start.x, 1.2); }});
}

}  // namespace

void against_baselines(Scoreboard& board) {
  compare_on(real_or_generated("plane_holes.obj", 8500), 8, 300, board);
  compare_on(koala(), 10, 300, board);
}

}  // namespace madmm::bench
