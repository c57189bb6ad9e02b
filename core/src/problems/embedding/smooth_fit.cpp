#include "problems/embedding/smooth_fit.hpp"

#include "problems/embedding/packed_cholesky.hpp"
#include "problems/embedding/pair_terms.hpp"
#include "problems/embedding/secants.hpp"

namespace madmm::embedding {
namespace {

constexpr double deviations_per_median = 1.4826;  // For the sizes of normal errors.

/// A place with its cost, its gradient and its factorised preconditioner.
struct Probe {
  Matrix y;
  Matrix gradient;
  Matrix blocks;
  double cost = 0;
};

}  // namespace

NoiseGauge::NoiseGauge(std::span<const Pair> pairs, double unit, double exact_share)
    : exact_share_(exact_share) {
  std::vector<double> lengths;
  for (const Pair& pair : pairs) {
    if (!pair.is_bounded_above()) continue;
    pairs_.push_back({pair.a, pair.b, pair.value / unit});
    if (pair.value > 0) lengths.push_back(pair.value / unit);
  }
  if (!lengths.empty()) shortest_ = quantile(lengths, 0.1);
}

Noise NoiseGauge::measure(const Matrix& y) const {
  constexpr double least_share = 1e-14;
  // Wrong distances crowd among the shortest given ones, so it is the fit that says which pairs are short.
  std::vector<std::pair<double, double>> fitted_and_error;
  for (const Distance& pair : pairs_) {
    const double fitted = std::sqrt(fitted_square(y, pair));
    fitted_and_error.emplace_back(fitted, std::abs(fitted - pair.value));
  }
  std::sort(fitted_and_error.begin(), fitted_and_error.end());
  const std::size_t count = fitted_and_error.size();
  const std::size_t third = std::min(count, std::max<std::size_t>(count / 3, 32));
  if (count == 0) return {};
  const auto typical = [&](std::size_t first) {
    std::vector<double> errors(third);
    for (std::size_t i = 0; i < third; ++i) errors[i] = fitted_and_error[first + i].second;
    double deviation = 0;
    for (int round = 0; round < 3; ++round) {
      deviation = deviations_per_median * quantile(errors, (1 + exact_share_) / 2);
      std::erase_if(errors, [&](double error) { return error > SmoothLoss::biweight_width * deviation; });
    }
    return std::pair(fitted_and_error[first + third / 2].first + least_share * shortest_, deviation);
  };
  const auto [near, near_noise] = typical(0);
  const auto [far, far_noise] = typical(count - third);
  const double slope = far > near ? (far_noise - near_noise) / (far - near) : 0;
  const double share = std::max(std::clamp(slope, 0.0, far_noise / far), least_share);
  // The constant keeps the very shortest pairs from outweighing all others.
  return {std::max(near_noise - share * near, share * std::max(near, shortest_) / 2), share};
}

double NoiseGauge::shoulder(const Matrix& y, Noise noise) const {
  double inner = 1;
  double between = 0;
  for (const Distance& pair : pairs_) {
    const double t = std::abs(noise.standardised(std::sqrt(fitted_square(y, pair)), pair.value));
    inner += t <= 8 ? 1 : 0;
    between += t <= 3 || t > 13 ? 0 : t <= 8 ? 1 : -1;
  }
  return between / inner;
}

double smooth_fit(const SmoothPass& pass, const SmoothLoss& loss, Effort effort,
                  std::span<const int> anchored, const RunContext& run, Matrix& y) {
  constexpr std::size_t memory = 8;
  constexpr int most_cuts = 8;
  constexpr double first_length = 0.7;  // Both ends of a pair move, so a whole step of each would overshoot.
  const auto probe = [&](Matrix place) {
    run.check_together();
    Probe at{std::move(place), Matrix(y.rows(), y.cols()), Matrix(y.rows(), packed_size(y.cols()))};
    at.cost = pass(loss, at.y, at.gradient, at.blocks);
    for (const int point : anchored) at.gradient.row(point).setZero();
    for (Index i = 0; i < y.rows(); ++i) factorise_packed(&at.blocks(i, 0), y.cols());
    return at;
  };
  // A far point's cost is all but flat, so the others' gain would hide a step that throws it out of sight.
  const double longest_step = 1 + (y.colwise().maxCoeff() - y.colwise().minCoeff()).norm();
  Probe now = probe(y);
  Secants secants(memory);
  std::vector<double> costs{now.cost};
  for (int steps = 1; steps <= effort.most_steps && now.cost > effort.negligible_cost; ++steps) {
    Matrix step = secants.step(now.gradient, now.blocks, first_length);
    step *= std::min(longest_step / step.rowwise().norm().maxCoeff(), 1.0);
    Probe next = probe(now.y + step);
    for (int cut = 0; cut < most_cuts && !(next.cost < now.cost); ++cut) next = probe(now.y + (step /= 4));
    if (!(next.cost < now.cost)) break;
    secants.remember(std::move(step), next.gradient - now.gradient);
    now = std::move(next);
    costs.push_back(now.cost);
    // A fit that has taken long has soft modes, which show only over more steps.
    if (costs[steps - 1 - steps / 4] - now.cost < effort.least_gain * now.cost) break;
  }
  y = std::move(now.y);
  return now.cost;
}

std::string finish_smoothly(const SmoothPass& pass, const KnownPairs& pairs, const Survey& survey,
                            const NoiseGauge& gauge, Loss loss, bool is_table, const Matrix& other,
                            Matrix& y) {
  constexpr double exact = 1e-7;            // The relative noise that the loop itself leaves.
  constexpr double fewest_pairs = 1000;     // That show whether the noise is normal.
  constexpr double widest_shoulder = 0.02;  // Normal noise has 0.003.
  constexpr double progress = 0.8;          // Of the noise in a round, which is then worth another.
  constexpr int most_rounds = 20;
  const Noise first = gauge.measure(y);
  if (gauge.relative(first) <= exact || survey.pairs < 2 * y.size() ||
      (loss == Loss::squared && survey.pairs < fewest_pairs))
    return {};
  // Each degree of freedom holds about 1/pairs of the cost. A table has no soft ones, which count for most.
  const Effort effort{(is_table ? 0.05 * y.size() : 0.1) / survey.pairs, 1000};
  const double unstandardised = survey.weighted ? 2 : 0;  // Twice the typical distance.

  // Outliers bias the loop's points and so swell the noise. Each round sheds more of them. It narrows the
  // loss only so far that the points that lag behind keep their pairs.
  constexpr double most_narrowing = 5;
  const auto cost_of = [&](const Matrix& points) {
    Matrix gradient(y.rows(), y.cols());
    Matrix blocks(y.rows(), packed_size(y.cols()));
    return pass({SmoothLoss::Shape::biweight, first, unstandardised}, points, gradient, blocks);
  };
  Matrix fitted = other.size() > 0 && cost_of(other) < cost_of(y) ? other : y;
  Noise noise = first;
  for (int round = 0; round < most_rounds && gauge.relative(noise) > exact / 10; ++round) {
    smooth_fit(pass, {SmoothLoss::Shape::biweight, noise, unstandardised}, effort, pairs.anchored(),
               pairs.run(), fitted);
    const Noise before = std::exchange(noise, gauge.measure(fitted));
    if (gauge.relative(noise) > progress * gauge.relative(before)) break;
    noise.constant = std::max(noise.constant, before.constant / most_narrowing);
    noise.share = std::max(noise.share, before.share / most_narrowing);
  }
  // Heavy tails have no gap between the noise and the outliers, and the L1 norm suits them better.
  if (gauge.shoulder(fitted, noise) > widest_shoulder && noise.at(1) > first.at(1) / 3) return {};
  y = std::move(fitted);
  return "biweight finish";
}

}  // namespace madmm::embedding
