#include "problems/embedding/smooth_fit.hpp"

#include "problems/embedding/packed_cholesky.hpp"
#include "problems/embedding/pair_terms.hpp"

namespace madmm::embedding {
namespace {

constexpr double deviations_per_median = 1.4826;  // This holds for the sizes of normal errors.

/// A place with its cost, its gradient and its factorised preconditioner.
struct Evaluation {
  Matrix y;
  Matrix gradient;
  Matrix blocks;
  double cost = 0;
};

}  // namespace

void LbfgsMemory::remember(Matrix step, Matrix change) {
  if (const double curvature = dot(step, change); curvature > 0)
    secants_.push_front({std::move(step), std::move(change), curvature});
  if (secants_.size() > most_) secants_.pop_back();
}

// These are the two loops of Nocedal and Wright's Algorithm 7.4.
Matrix LbfgsMemory::step(const Matrix& gradient, const Matrix& blocks, std::optional<double> length) const {
  const auto solved = [&](Matrix x) {
    for (Index i = 0; i < x.rows(); ++i) solve_packed(blocks.row(i).data(), x.cols(), &x(i, 0));
    return x;
  };
  Matrix step = -gradient;
  std::vector<double> shares;
  for (const Secant& secant : secants_) {
    shares.push_back(dot(secant.step, step) / secant.curvature);
    step -= shares.back() * secant.change;
  }
  step = solved(std::move(step));
  step *= length ? *length : secants_[0].curvature / dot(secants_[0].change, solved(secants_[0].change));
  for (Index i = std::ssize(secants_) - 1; i >= 0; --i)
    step += (shares[i] - dot(secants_[i].change, step) / secants_[i].curvature) * secants_[i].step;
  return step;
}

NoiseEstimator::NoiseEstimator(std::span<const Pair> pairs, double unit, double exact_share)
    : exact_share_(exact_share) {
  std::vector<double> lengths;
  for (const Pair& pair : pairs) {
    if (!pair.is_bounded_above()) continue;
    pairs_.push_back({pair.a, pair.b, pair.value / unit});
    if (pair.value > 0) lengths.push_back(pair.value / unit);
  }
  if (!lengths.empty()) shortest_ = quantile(lengths, 0.1);
}

Noise NoiseEstimator::estimate(const Matrix& y) const {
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

double NoiseEstimator::tail_share(const Matrix& y, Noise noise) const {
  double inner = 1;
  double between = 0;
  for (const Distance& pair : pairs_) {
    const double t = std::abs(noise.standardised(std::sqrt(fitted_square(y, pair)), pair.value));
    inner += t <= 8 ? 1 : 0;
    between += t <= 3 || t > 13 ? 0 : t <= 8 ? 1 : -1;
  }
  return between / inner;
}

double smooth_fit(const SmoothPass& pass, const SmoothLoss& loss, StoppingRule stopping,
                  std::span<const int> anchored, const RunContext& run, Matrix& y) {
  const auto evaluate = [&](Matrix place) {
    run.check_together();
    Evaluation at{std::move(place), Matrix(y.rows(), y.cols()), Matrix(y.rows(), packed_size(y.cols()))};
    at.cost = pass(loss, at.y, at.gradient, at.blocks);
    for (const int point : anchored) at.gradient.row(point).setZero();
    for (Index i = 0; i < y.rows(); ++i) factorise_packed(&at.blocks(i, 0), y.cols());
    return at;
  };
  // A far point's cost is all but flat, so the others' gain would hide a step that throws it out of sight.
  const double longest_step = 1 + (y.colwise().maxCoeff() - y.colwise().minCoeff()).norm();
  Evaluation now = evaluate(y);
  LbfgsMemory secants(tuning::smooth_fit_memory);
  std::vector<double> costs{now.cost};
  for (int steps = 1; steps <= stopping.most_steps && now.cost > stopping.negligible_cost; ++steps) {
    Matrix step = secants.step(now.gradient, now.blocks, tuning::jacobi_damping);
    step *= std::min(longest_step / step.rowwise().norm().maxCoeff(), 1.0);
    Evaluation next = evaluate(now.y + step);
    for (int cut = 0; cut < tuning::most_step_cuts && !(next.cost < now.cost); ++cut)
      next = evaluate(now.y + (step /= 4));
    if (!(next.cost < now.cost)) break;
    secants.remember(std::move(step), next.gradient - now.gradient);
    now = std::move(next);
    costs.push_back(now.cost);
    // A fit that has taken long has soft modes, which show only over more steps.
    if (costs[steps - 1 - steps / 4] - now.cost < stopping.least_gain * now.cost) break;
  }
  y = std::move(now.y);
  return now.cost;
}

}  // namespace madmm::embedding
