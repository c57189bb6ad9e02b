#include "problems/modes/tournament.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/lists.hpp"

namespace madmm {

Tournament::Tournament(const CoarseToFine& coarse, const RunContext& run, Checkpointer& checkpoint)
    : coarse_(coarse), ranks_(run.ranks()), pauses_(Pauses::before_loop(run, checkpoint)) {
  checkpoint.keep("engine/tournament",
                  [this](const Archive& archive) { archive.list("objectives", objectives_); });
}

// A coarse level ranks starts only roughly, so the best quarter of them goes on to the next. A
// start is known by its seed and solved anew in each round, which costs little and moves no iterate between
// ranks.
StartSeed Tournament::best_start(double mu, int count, std::uint64_t seed) {
  std::vector<StartSeed> field(count);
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
    std::vector<StartSeed> winners(depth > 1 ? (size + 3) / 4 : 1);
    for (std::size_t place = 0; place < winners.size(); ++place) winners[place] = field[ranking[place]];
    field = winners;
  }
  return field.front();
}

void Tournament::play_round(std::size_t depth, double mu, std::span<const StartSeed> field,
                            std::span<double> objectives) {
  const Index size = std::ssize(field);
  std::vector<Index> own;
  for (Index i = ranks_.rank(); i < size; i += ranks_.size()) {
    if (std::isnan(objectives[i])) own.push_back(i);
  }
  Matrix news = Matrix::Zero(size, 2);  // Whether a start was solved since the last pause, and its objective.
  const auto solve = [&](Index i) {
    const double objective = coarse_.solve(coarse_.climb(coarse_.start(mu, field[i]), depth)).objective;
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

}  // namespace madmm
