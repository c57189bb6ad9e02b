// The sweep against the memory bandwidth, and the solve against the subgradient method.

#include <algorithm>
#include <array>
#include <cmath>
#include <iostream>
#include <limits>

#include <madmm/embedding.hpp>

#include "base/huge_pages.hpp"
#include "base/random.hpp"
#include "base/require.hpp"
#include "embedding/subgradient.hpp"
#include "problems/embedding/start.hpp"
#include "support/machine.hpp"
#include "support/scoreboard.hpp"
#include "support/timing.hpp"

namespace madmm::bench {
namespace {

/// The distances of random points, with relative noise and a tenth of them doubled.
std::vector<double> spoilt_distances(const Matrix& points, double noise) {
  Random random(1);
  std::vector<double> distances;
  distances.reserve(Triangle{points.rows()}.pairs());
  prefer_huge_pages(distances.data(), distances.capacity());  // As the program does.
  for (Index a = 0; a < points.rows(); ++a) {
    for (Index b = a + 1; b < points.rows(); ++b) {
      const double factor = (random.uniform() < 0.1 ? 2 : 1) * (noise > 0 ? 1 + noise * random.normal() : 1);
      distances.push_back(factor * (points.row(a) - points.row(b)).norm());
    }
  }
  return distances;
}

void measure_sweep(Scoreboard& board) {
  constexpr Index n = 10'000;
  const std::vector<double> distances = spoilt_distances(Random(0).normal<Matrix>(n, 2), 0);
  Vector multipliers(distances.size());
  prefer_huge_pages(multipliers.data(), multipliers.size());
  multipliers.setZero();
  kernels::TablePasses passes({{n}, {0, n}, distances.data()});
  const double bandwidth = memory_bandwidth();
  board.note("memory bandwidth, GB/s", bandwidth / 1e9);
  for (const Index k : {2, 3, 10}) {
    const auto y = Random(0).normal<Matrix>(n, k);
    Matrix forces(n, 2 * k);
    const double seconds = best_seconds(8, [&] { passes.sweep(y, 1, multipliers.data(), forces); });
    // It reads a distance and a multiplier, and writes the multiplier.
    const double share = 24.0 * distances.size() / seconds / bandwidth;
    const std::string name = concat("sweep of 10,000 points, k = ", k);
    board.note(name + ", ms", 1e3 * seconds);
    if (k == 2) board.at_least(name + ", share of the bandwidth", share, 0.6);
    if (k != 2) board.note(name + ", share of the bandwidth", share);
  }
}

/// Y ← Y − (c/√t) G from classical MDS (Cayton and Dasgupta).
class Subgradient {
 public:
  Subgradient(Index n, const std::vector<double>& distances) {
    const Stopwatch clock;
    const DistanceTable table{n, distances};
    kernels::TablePasses passes({{n}, {0, n}, distances.data()});
    Random random(0);
    const Matrix axes = embedding::table_start({table, {}, {}}, passes, 1, {}, random).transpose();
    start_.assign(axes.data(), axes.data() + axes.size());
    squares_.reserve(distances.size());
    prefer_huge_pages(squares_.data(), squares_.capacity());
    for (const double distance : distances) squares_.push_back(distance * distance);
    start_seconds_ = clock.seconds();
  }

  /// When the cost first falls to each goal, or the time at which it gave up. c is `step` over n.
  template <std::size_t Goals>
  std::array<double, Goals> seconds_to(const std::array<double, Goals>& goals, double step,
                                       double limit) const {
    std::vector<double> y = start_;
    std::vector<double> gradient(y.size());
    std::array<double, Goals> seconds{};
    std::size_t reached = 0;
    const Stopwatch clock;
    for (int t = 1; reached < Goals && clock.seconds() < limit; ++t) {
      const double cost = subgradient_step(squares_, step, t, y, gradient);
      while (reached < Goals && cost <= goals[reached]) seconds[reached++] = start_seconds_ + clock.seconds();
    }
    std::fill(seconds.begin() + reached, seconds.end(), start_seconds_ + limit);
    return seconds;
  }

 private:
  std::vector<double> squares_;
  std::vector<double> start_;
  double start_seconds_ = 0;
};

/// The subgradient method gets its best step size for each goal, and the search for it is not counted.
void race_subgradient(double noise, Scoreboard& board) {
  constexpr Index n = 2000;
  const std::vector<double> distances = spoilt_distances(Random(0).normal<Matrix>(n, 2), noise);
  Summary ours;
  for (int repeat = 0; repeat < 5; ++repeat) {
    Summary summary = robust_embedding(DistanceTable{n, distances}, {.loss_only = true}).summary;
    if (repeat == 0 || summary.history.back().seconds < ours.history.back().seconds)
      ours = std::move(summary);
  }
  const std::array gaps{1e-3, 1e-4, 1e-5, 1e-6, 0.0};
  std::array<double, gaps.size()> goals{};
  std::transform(gaps.begin(), gaps.end(), goals.begin(),
                 [&](double gap) { return (1 + gap) * ours.objective; });

  const Subgradient subgradient(n, distances);
  const double limit = 15 * ours.history.back().seconds;
  std::array<double, gaps.size()> best{};
  best.fill(std::numeric_limits<double>::infinity());
  for (int halvings = 2; halvings <= 11; ++halvings) {
    const auto seconds =
        subgradient.seconds_to(goals, std::ldexp(1, -halvings), std::min(limit, best.back()));
    for (std::size_t g = 0; g < gaps.size(); ++g) best[g] = std::min(best[g], seconds[g]);
  }

  const std::string name = noise > 0 ? "2,000 points, noise and outliers" : "2,000 points, outliers";
  board.note(name + ": solve, seconds", ours.history.back().seconds);
  board.note(name + ": iterations", ours.iterations());
  for (std::size_t g = 0; g < gaps.size(); ++g) {
    const auto there = [&](const Iteration& iteration) { return iteration.objective <= goals[g]; };
    const double ratio = best[g] / std::find_if(ours.history.begin(), ours.history.end() - 1, there)->seconds;
    const std::string race = name + ": subgradient's time over ours, to ";
    const char* remark = best[g] >= limit ? " (it gave up)" : "";
    if (gaps[g] > 0) board.note(concat(race, "within ", gaps[g], remark), ratio);
    if (gaps[g] == 0) board.at_least(concat(race, "the same cost", remark), ratio, 10);
  }
}

}  // namespace
}  // namespace madmm::bench

int main(int argc, char** argv) try {
  if (argc > 2) {
    std::cerr << "Usage: bench_embedding [RESULTS.json]\n";
    return 2;
  }
  madmm::bench::Scoreboard board;
  madmm::bench::measure_sweep(board);
  madmm::bench::race_subgradient(0, board);
  madmm::bench::race_subgradient(0.01, board);
  if (argc == 2) board.write_json(argv[1]);
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
