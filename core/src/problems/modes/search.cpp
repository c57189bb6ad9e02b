#include "problems/modes/search.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/collective.hpp"
#include "base/lists.hpp"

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

Search::Search(const CoarseToFine& coarse, const RunContext& run, Checkpointer& checkpoint)
    : coarse_(coarse), ranks_(run.ranks()), pauses_(Pauses::before_loop(run, checkpoint)) {
  checkpoint.keep("engine/search", [this](const Archive& archive) {
    archive.list("supports", supports_);
    archive.list("objectives", objectives_);
  });
}

// A tournament. A coarse level ranks starts only roughly, so the best quarter of them goes on to the next. A
// start is known by its seed and solved anew in each round, which costs little and moves no iterate between
// ranks.
CoarseToFine::Start Search::best_start(double mu, int count, std::uint64_t seed) {
  std::vector<CoarseToFine::Start> field(count);
  for (int i = 1; i < count; ++i) field[i] = (seed << 32) + i;

  std::size_t played = 0;
  for (std::size_t depth = coarse_.pyramid().coarsest(); field.size() > 1; --depth) {
    const std::size_t size = field.size();
    if (objectives_.size() < played + size) objectives_.resize(played + size, std::nan(""));
    const std::span objectives(&objectives_[std::exchange(played, played + size)], size);
    play_round(depth, mu, field, objectives);

    auto ranking = numbers_below<std::size_t>(std::ssize(field));
    const auto score = [&](std::size_t i) {
      return std::fmin(objectives[i], std::numeric_limits<double>::infinity());
    };
    std::stable_sort(ranking.begin(), ranking.end(),
                     [&](std::size_t a, std::size_t b) { return score(a) < score(b); });
    std::vector<CoarseToFine::Start> winners(depth > 1 ? (size + 3) / 4 : 1);
    for (std::size_t place = 0; place < winners.size(); ++place) winners[place] = field[ranking[place]];
    field = winners;
  }
  return field.front();
}

void Search::play_round(std::size_t depth, double mu, std::span<const CoarseToFine::Start> field,
                        std::span<double> objectives) {
  const Index size = std::ssize(field);
  std::vector<Index> own;
  for (Index i = ranks_.rank(); i < size; i += ranks_.size()) {
    if (std::isnan(objectives[i])) own.push_back(i);
  }
  Matrix news = Matrix::Zero(size, 2);  // Whether a start was solved since the last pause, and its objective.
  const auto solve = [&](Index i) {
    const double objective = coarse_.solve(depth, mu, field[i]).objective;
    news.row(i) << 1, std::fmin(objective, std::numeric_limits<double>::infinity());
  };
  pauses_.work_off(own, /*needed=*/false, solve, [&] {
    ranks_.sum(std::span(news.data(), news.size()));  // Exact, as all but one term of each sum are zero.
    for (Index i = 0; i < size; ++i) {
      if (news(i, 0) > 0) objectives[i] = news(i, 1);
    }
    news.setZero();
  });
}

double Search::trial_support(std::size_t trial, std::size_t depth, double mu) {
  if (trial < supports_.size()) return supports_[trial];
  double support = fail_together(
      ranks_, [&] { return mean_support(coarse_.pyramid().level(depth), coarse_.sketch(depth, mu)); });
  // Ranks whose clocks cut the solve short may differ, and must not part ways.
  ranks_.broadcast(std::as_writable_bytes(std::span(&support, 1)), 0);
  supports_.push_back(support);
  pauses_.take();
  return support;
}

// In d dimensions the support of a lone mode falls as μ^(−2d/(d + 4)). So secants are taken in logarithms,
// beginning with the slope of a surface.
double Search::mu_for_support(double share) {
  constexpr double least_vertices_per_mode = 150;
  constexpr double close_enough = 0.03;
  constexpr int most_trials = 10;
  const double longest_move = std::log(10.0);

  const Pyramid& pyramid = coarse_.pyramid();
  std::size_t depth = pyramid.coarsest();
  while (depth > 0 && share * pyramid.level(depth).size() < least_vertices_per_mode) --depth;

  struct Trial {
    double log_mu;
    double miss;  // log(support / share)
  };
  const auto attempt = [&](int trial, double log_mu) {
    const double support = trial_support(trial, depth, std::exp(log_mu));
    return Trial{log_mu, std::log(std::max(support, 1e-12) / share)};
  };
  double slope = -2.0 / 3;
  Trial last = attempt(0, std::log(5 * pyramid.balanced_mu()) + std::log(share * pyramid.count()) / slope);
  Trial best = last;
  for (int trial = 1; trial < most_trials && std::abs(best.miss) > close_enough && !stop(); ++trial) {
    const Trial next =
        attempt(trial, last.log_mu - std::clamp(last.miss / slope, -longest_move, longest_move));
    slope = std::clamp((next.miss - last.miss) / (next.log_mu - last.log_mu), -10.0, -0.2);
    last = next;
    if (std::abs(last.miss) < std::abs(best.miss)) best = last;
  }
  return std::exp(best.log_mu);
}

}  // namespace madmm
