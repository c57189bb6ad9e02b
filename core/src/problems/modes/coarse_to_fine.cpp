#include "problems/modes/coarse_to_fine.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "base/collective.hpp"
#include "base/parallel_for.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

/// The mean share of the mass on which the modes are not zero, which is where the dual is at its bound.
double mean_support(const Level& level, const ModesIterate& iterate) {
  double covered = 0;
  for (Index i = 0; i < level.size(); ++i) {
    const double root = level.root_mass[i];
    covered += root * root * (iterate.dual.row(i).array().abs() >= (1 - 1e-9) * root).count();
  }
  return covered / level.root_mass.squaredNorm() / iterate.x.cols();
}

}  // namespace

ModesIterate CoarseToFine::prepare(std::size_t depth, double mu, Start start) const {
  if (depth == pyramid_.coarsest()) return pyramid_.start(mu, start);
  return pyramid_.refine(depth + 1, solve(depth + 1, mu, start).iterate);
}

CoarseToFine::Solution CoarseToFine::solve(std::size_t depth, double mu, Start start) const {
  ModesSplitting splitting(pyramid_.problem(depth, mu), prepare(depth, mu, start));
  const double objective = run_madmm(splitting, options_, clock_).objective;
  return {splitting.take_iterate(), objective};
}

// A tournament. A coarse level ranks starts only roughly, so the best quarter of them goes on to the next. A
// start is known by its seed and solved anew in each round, which costs little and moves no iterate between
// ranks.
CoarseToFine::Start CoarseToFine::best_start(double mu, int count, std::uint64_t seed,
                                             const Communicator& ranks) const {
  std::vector<Start> field(count);
  for (int i = 1; i < count; ++i) field[i] = (seed << 32) + i;

  for (std::size_t depth = pyramid_.coarsest(); field.size() > 1; --depth) {
    const auto size = static_cast<Index>(field.size());
    std::vector<double> objectives(size, 0.0);
    fail_together(ranks, [&] {
      parallel_for((size - ranks.rank() + ranks.size() - 1) / ranks.size(), [&](Index turn) {
        const Index i = ranks.rank() + turn * ranks.size();
        const double objective = solve(depth, mu, field[i]).objective;
        objectives[i] = std::isnan(objective) ? std::numeric_limits<double>::infinity() : objective;
      });
    });
    ranks.sum(objectives);  // Exact, as all but one term of each sum are zero.

    std::vector<Index> ranking(size);
    std::iota(ranking.begin(), ranking.end(), 0);
    std::stable_sort(ranking.begin(), ranking.end(),
                     [&](Index a, Index b) { return objectives[a] < objectives[b]; });
    std::vector<Start> winners(depth > 1 ? (size + 3) / 4 : 1);
    for (std::size_t place = 0; place < winners.size(); ++place) winners[place] = field[ranking[place]];
    field = winners;
  }
  return field.front();
}

// In d dimensions the support of a lone mode falls as μ^(−2d/(d + 4)). So secants are taken in logarithms,
// beginning with the slope of a surface.
double CoarseToFine::mu_for_support(double share) const {
  constexpr double least_vertices_per_mode = 200;
  constexpr double close_enough = 0.03;
  constexpr int most_trials = 10;
  const double longest_move = std::log(10.0);

  std::size_t depth = pyramid_.coarsest();
  while (depth > 0 && share * pyramid_.level(depth).size() < least_vertices_per_mode) --depth;

  struct Trial {
    double log_mu;
    double miss;  // log(support / share)
  };
  const auto attempt = [&](double log_mu) {
    const double support = mean_support(pyramid_.level(depth), solve(depth, std::exp(log_mu)).iterate);
    return Trial{log_mu, std::log(std::max(support, 1e-12) / share)};
  };
  double slope = -2.0 / 3;
  Trial last = attempt(std::log(5 * pyramid_.balanced_mu()) + std::log(share * pyramid_.count()) / slope);
  Trial best = last;
  for (int trial = 1; trial < most_trials && std::abs(best.miss) > close_enough; ++trial) {
    const Trial next = attempt(last.log_mu - std::clamp(last.miss / slope, -longest_move, longest_move));
    slope = std::clamp((next.miss - last.miss) / (next.log_mu - last.log_mu), -10.0, -0.2);
    last = next;
    if (std::abs(last.miss) < std::abs(best.miss)) best = last;
  }
  return std::exp(best.log_mu);
}

}  // namespace madmm
