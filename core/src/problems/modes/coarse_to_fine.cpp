#include "problems/modes/coarse_to_fine.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/collective.hpp"
#include "linalg/entrywise.hpp"
#include "problems/modes/modes_splitting.hpp"
#include "problems/modes/tuning.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

/// The mean share of the mass on which the modes are not zero, which is where the dual is at its bound.
double mean_support(const Level& level, const ModesIterate& iterate) {
  const double covered = sum_tiles(level.size(), iterate.dual.cols(), [&](Rows rows) {
    double sum = 0;
    for (Index i = rows.begin; i < rows.end; ++i) {
      const double root = level.root_mass[i];
      sum += root * root * (iterate.dual.row(i).array().abs() >= (1 - 1e-9) * root).count();
    }
    return sum;
  });
  return sum_over(level.ranks(), covered) / sum_over(level.ranks(), level.root_mass.squaredNorm()) /
         iterate.windows->count();
}

}  // namespace

CoarseSolution CoarseToFine::start(double mu, StartSeed seed) const {
  return {pyramid_.coarsest(), mu,
          fail_together(pyramid_.domain.ranks(), [&] { return pyramid_.start(mu, seed); })};
}

void CoarseToFine::iterate(CoarseSolution& solution, double tolerance, int most_iterations) const {
  ModesSplitting splitting(pyramid_.problem(solution.depth, solution.mu), std::move(solution.iterate),
                           tolerance);
  solution.objective = run_madmm(splitting, {.tolerance = tolerance, .max_iterations = most_iterations}, run_,
                                 {.preparatory = true, .ranks = &pyramid_.domain.ranks()})
                           .objective;
  solution.iterate = splitting.take_iterate();
}

CoarseSolution CoarseToFine::solve(CoarseSolution from) const {
  const tuning::Pace& pace = tuning::pace_for(pyramid_.count);
  iterate(from, from.depth == pyramid_.coarsest() ? pace.coarsest_tolerance : pace.coarse_tolerance,
          pace.most_coarse_iterations);
  return from;
}

CoarseSolution CoarseToFine::climb(CoarseSolution from, std::size_t depth) const {
  while (from.depth > depth) {
    from = solve(std::move(from));
    from.iterate = pyramid_.refine(from.depth--, std::move(from.iterate));
  }
  return from;
}

// Secants are taken in logarithms, beginning with the slope of a surface.
CoarseSolution CoarseToFine::fit_support(CoarseSolution from, double share) const {
  const tuning::Pace& pace = tuning::pace_for(pyramid_.count);
  constexpr double close_enough = 0.03;
  constexpr int most_trials = 10;
  const double longest_move = std::log(10.0);
  const double aim = share - (1 - pace.crowded_support) *
                                 std::clamp(share - 1.0 / pyramid_.count, 0.0, 1.0 / pyramid_.count);
  std::size_t depth = from.depth;
  while (depth > 0 && share * pyramid_.level(depth).all_rows < pace.least_rows_per_support) --depth;
  from = climb(std::move(from), depth);

  const auto change_mu = [&](double mu) {
    // The energy of a mode on a surface is inversely as its support.
    from.iterate.rescale(std::pow(mu / std::exchange(from.mu, mu), -surface_support_power));
  };
  double slope = surface_support_power;
  double best_mu = from.mu;
  double best_miss = std::numeric_limits<double>::infinity();
  double too_small = -best_miss;  // In logarithms.
  double too_large = best_miss;
  double last_miss = 0;
  double move = 0;
  for (int trial = 0; trial < most_trials; ++trial) {
    iterate(from, 3e-3, pace.most_trial_iterations);
    const double miss = std::log(std::max(mean_support(pyramid_.level(depth), from.iterate), 1e-12) / aim);
    if (std::abs(miss) < best_miss - close_enough / 3)
      std::tie(best_mu, best_miss) = std::pair(from.mu, std::abs(miss));
    // Modes that fill their components, or are single rows, heed no μ.
    const bool stuck = std::abs(move) > longest_move / 2 && std::abs(miss - last_miss) < close_enough;
    if (best_miss <= close_enough || stuck) break;
    if (trial > 0) slope = std::clamp((miss - last_miss) / move, -10.0, -0.2);
    const double here = std::log(from.mu);
    (miss > 0 ? too_small : too_large) = here;
    move = -std::clamp(miss / slope, -longest_move, longest_move);
    // On a graph the support can jump, and then only bisection finds the place.
    if (here + move <= too_small || here + move >= too_large) move = (too_small + too_large) / 2 - here;
    last_miss = miss;
    change_mu(from.mu * std::exp(move));
  }
  change_mu(best_mu);
  return from;
}

}  // namespace madmm
