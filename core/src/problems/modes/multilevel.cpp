#include "problems/modes/multilevel.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/collective.hpp"
#include "base/hash.hpp"
#include "base/lists.hpp"
#include "base/random.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/polar.hpp"
#include "problems/modes/modes_splitting.hpp"
#include "problems/modes/tuning.hpp"
#include "solvers/loop.hpp"

namespace madmm {

double median_diagonal(const Level& level) { return median(Vector(level.kinetic_diagonal.cwiseAbs())); }

double symmetry_breaker(Index row, Index rows) {
  return 1 + 1.0 * row / rows + static_cast<double>(scramble(row)) * 0x1p-64 / 5;
}

ModesIterate MultilevelProblem::refine(std::size_t depth, ModesIterate iterate) const {
  const Level& fine = level(depth - 1);
  iterate.x = fine.prolonged(iterate.x);
  iterate.dual = fine.prolonged(iterate.dual);
  // A mode of one coarse vertex may come out as equal shares of several, which is a saddle point.
  const Level& coarse = level(depth);
  const Index rows_under_lambda = (coarse.kinetic_diagonal.array().abs() < iterate.lambda).count();
  if (2 * tally(coarse.ranks(), rows_under_lambda).all > coarse.all_rows) {
    Random random(depth);
    for (Index i = 0; i < iterate.x.rows(); ++i) {
      // Each chunk draws its own numbers, so that they are the same on whichever rank it lies.
      if (fine.is_chunked && (i == 0 || fine.chunk_of_row[i] != fine.chunk_of_row[i - 1]))
        random = Random(scramble(depth, fine.chunk_of_row[i]));
      iterate.x.row(i) *= 1 + random.uniform() / 5;
    }
  }
  if (iterate.windows->are_global()) iterate.x = orthonormalised(std::move(iterate.x), fine.ranks());
  iterate.rescale(scales[depth - 1].energy_ratio / scales[depth].energy_ratio);
  return iterate;
}

// A mode that covers 1/k of the mass M has an L1 norm of about √(M/k). Other supports follow by the power
// law.
double MultilevelProblem::mu_for_support(double share) const {
  const double l1_norm = std::sqrt(domain.levels.back().root_mass.squaredNorm() / count);
  return tuning::l1_to_energy_range * energy_range / l1_norm *
         std::pow(share * count, 1 / surface_support_power);
}

double MultilevelProblem::support_for_mu(double mu) const {
  return std::pow(mu / mu_for_support(1), surface_support_power);
}

namespace {

/// Returns the mean share of the mass on which the modes are not zero, which is where the dual is at its
/// bound.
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
  return {multilevel_.coarsest(), mu,
          fail_together(multilevel_.domain.ranks(), [&] { return multilevel_.start(mu, seed); })};
}

void CoarseToFine::iterate(CoarseSolution& solution, double tolerance, int most_iterations) const {
  ModesSplitting splitting(multilevel_.problem(solution.depth, solution.mu), std::move(solution.iterate),
                           tolerance);
  solution.objective = run_madmm(splitting, {.tolerance = tolerance, .max_iterations = most_iterations}, run_,
                                 {.preparatory = true, .ranks = &multilevel_.domain.ranks()})
                           .objective;
  solution.iterate = splitting.take_iterate();
}

CoarseSolution CoarseToFine::solve(CoarseSolution from) const {
  const tuning::ModesParameters& parameters = tuning::parameters_for(multilevel_.count);
  iterate(from,
          from.depth == multilevel_.coarsest() ? parameters.coarsest_tolerance : parameters.coarse_tolerance,
          parameters.most_coarse_iterations);
  return from;
}

CoarseSolution CoarseToFine::solve_up_to(CoarseSolution from, std::size_t depth) const {
  while (from.depth > depth) {
    from = solve(std::move(from));
    from.iterate = multilevel_.refine(from.depth--, std::move(from.iterate));
  }
  return from;
}

// This is a safeguarded secant method on log(support) over log μ, which begins with the slope of a surface.
CoarseSolution CoarseToFine::fit_support(CoarseSolution from, double share) const {
  const tuning::ModesParameters& parameters = tuning::parameters_for(multilevel_.count);
  constexpr double close_enough = tuning::support_accuracy;
  const double longest_step = std::log(tuning::most_mu_factor);
  const double target = share - (1 - parameters.visible_overlap) *
                                    std::clamp(share - 1.0 / multilevel_.count, 0.0, 1.0 / multilevel_.count);
  std::size_t depth = from.depth;
  while (depth > 0 && share * multilevel_.level(depth).all_rows < parameters.least_rows_per_support) --depth;
  from = solve_up_to(std::move(from), depth);

  const auto change_mu = [&](double mu) {
    // The energy of a mode on a surface is inversely proportional to its support.
    from.iterate.rescale(std::pow(mu / std::exchange(from.mu, mu), -surface_support_power));
  };
  double slope = surface_support_power;
  double best_mu = from.mu;
  double best_error = std::numeric_limits<double>::infinity();
  double too_small = -best_error;  // These two bracket log μ.
  double too_large = best_error;
  double last_error = 0;
  double move = 0;
  for (int trial = 0; trial < tuning::most_mu_trials; ++trial) {
    iterate(from, tuning::mu_trial_tolerance, parameters.most_trial_iterations);
    const double error =
        std::log(std::max(mean_support(multilevel_.level(depth), from.iterate), 1e-12) / target);
    if (std::abs(error) < best_error - close_enough / 3)
      std::tie(best_mu, best_error) = std::pair(from.mu, std::abs(error));
    // Modes that fill their components, or are single rows, do not respond to μ.
    const bool stuck = std::abs(move) > longest_step / 2 && std::abs(error - last_error) < close_enough;
    if (best_error <= close_enough || stuck) break;
    if (trial > 0)
      slope = std::clamp((error - last_error) / move, tuning::steepest_support_slope,
                         tuning::flattest_support_slope);
    const double here = std::log(from.mu);
    (error > 0 ? too_small : too_large) = here;
    move = -std::clamp(error / slope, -longest_step, longest_step);
    // On a graph the support can jump, and then only bisection finds the place.
    if (here + move <= too_small || here + move >= too_large) move = (too_small + too_large) / 2 - here;
    last_error = error;
    change_mu(from.mu * std::exp(move));
  }
  change_mu(best_mu);
  return from;
}

MultiStart::MultiStart(const CoarseToFine& coarse, const RunContext& run, Checkpointer& checkpoint)
    : coarse_(coarse), ranks_(run.ranks()), sync_points_(SyncPoints::before_loop(run, checkpoint)) {
  checkpoint.keep("engine/tournament",
                  [this](const Archive& archive) { archive.list("objectives", objectives_); });
}

// A start is known by its seed and solved anew in each round, which costs little and moves no iterate between
// ranks.
StartSeed MultiStart::best_start(double mu, int count, std::uint64_t seed) {
  std::vector<StartSeed> seeds(count);
  for (int i = 1; i < count; ++i) seeds[i] = (seed << 32) + i;

  std::size_t solved = 0;
  for (std::size_t depth = coarse_.multilevel().coarsest(); seeds.size() > 1; --depth) {
    const std::size_t size = seeds.size();
    if (objectives_.size() < solved + size) objectives_.resize(solved + size, std::nan(""));
    const std::span objectives(&objectives_[std::exchange(solved, solved + size)], size);
    solve_round(depth, mu, seeds, objectives);

    auto ranking = numbers_below<std::size_t>(std::ssize(seeds));
    const auto score = [&](std::size_t i) {
      return std::fmin(objectives[i], std::numeric_limits<double>::infinity());
    };
    std::stable_sort(ranking.begin(), ranking.end(),
                     [&](std::size_t a, std::size_t b) { return score(a) < score(b); });
    std::vector<StartSeed> survivors(
        depth > 1 ? (size + tuning::starts_per_survivor - 1) / tuning::starts_per_survivor : 1);
    for (std::size_t place = 0; place < survivors.size(); ++place) survivors[place] = seeds[ranking[place]];
    seeds = survivors;
  }
  return seeds.front();
}

void MultiStart::solve_round(std::size_t depth, double mu, std::span<const StartSeed> seeds,
                             std::span<double> objectives) {
  const Index size = std::ssize(seeds);
  std::vector<Index> own;
  for (Index i = ranks_.rank(); i < size; i += ranks_.size()) {
    if (std::isnan(objectives[i])) own.push_back(i);
  }
  // A row says whether its start was solved since the ranks last met, and with what objective.
  Matrix fresh = Matrix::Zero(size, 2);
  const auto solve = [&](Index i) {
    const double objective = coarse_.solve(coarse_.solve_up_to(coarse_.start(mu, seeds[i]), depth)).objective;
    fresh.row(i) << 1, std::fmin(objective, std::numeric_limits<double>::infinity());
  };
  sync_points_.run_tasks(own, /*needed=*/false, solve, [&] {
    ranks_.sum(std::span(fresh.data(), fresh.size()));  // Each sum has one term, so it is exact.
    for (Index i = 0; i < size; ++i) {
      if (fresh(i, 0) > 0) objectives[i] = fresh(i, 1);
    }
    fresh.setZero();
  });
}

}  // namespace madmm
