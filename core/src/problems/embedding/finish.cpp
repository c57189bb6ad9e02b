#include "problems/embedding/finish.hpp"

#include <Eigen/Cholesky>

#include "base/collective.hpp"
#include "problems/embedding/known_pairs.hpp"
#include "problems/embedding/packed_cholesky.hpp"
#include "problems/embedding/smooth_fit.hpp"

namespace madmm::embedding {
namespace {

class SmoothedL1 {
 public:
  SmoothedL1(PairTerms& terms, const Communicator& ranks) : ranks_(ranks) {
    terms.for_each_term([&](const Term& term, double& multiplier) {
      pairs_.push_back({term, (terms.local_scale(term.a) + terms.local_scale(term.b)) / 2, multiplier});
    });
  }

  /// Takes a Newton step at this μ. Returns its predicted decrease, or NaN if it found none.
  double step(double width, Matrix& y) {
    const Index size = y.size();
    Matrix gradient = Matrix::Zero(y.rows(), y.cols());
    Eigen::MatrixXd hessian = Eigen::MatrixXd::Zero(size, size);
    linearise(width, y, gradient, hessian);
    // The damping covers the rigid motions, and curvature of the wrong sign.
    Eigen::LLT<Eigen::MatrixXd> factor;
    const double least_damping = 1e-14 * hessian.diagonal().maxCoeff();
    for (damping_ = std::max(damping_ / 10, least_damping);; damping_ *= 10) {
      if (!(damping_ > 0 && std::isfinite(damping_))) return NAN;
      if (factor.compute(hessian + damping_ * Eigen::MatrixXd::Identity(size, size)).info() == Eigen::Success)
        break;
    }
    Matrix move(y.rows(), y.cols());
    Vector::Map(move.data(), size) = -factor.solve(Vector::Map(gradient.data(), size));
    for (Smoothed& pair : pairs_) {
      const auto [target, stiffness] = slopes_of(pair, width, y);
      const Term& t = pair.term;
      const double change = 2 * (y.row(t.a) - y.row(t.b)).dot(move.row(t.a) - move.row(t.b));
      pair.multiplier = std::clamp(target + stiffness * change, -t.weight, t.weight);
    }
    const double predicted_decrease = max_over(ranks_, -dot(gradient, move));
    const double before = cost(width, y);
    for (int halving = 0; cost(width, y + move) > (1 + 1e-14) * before; ++halving, move /= 2) {
      if (halving == tuning::most_newton_halvings) return NAN;
    }
    y += move;
    return predicted_decrease;
  }

  void commit(PairTerms& terms) const {
    auto next = pairs_.begin();
    terms.for_each_term([&](const Term& /*term*/, double& multiplier) { multiplier = next++->multiplier; });
  }

 private:
  struct Smoothed {
    Term term;
    double scale;
    double multiplier;
  };

  static double residual(const Term& term, const Matrix& y) {
    return fitted_square(y, {term.a, term.b}) - term.square;
  }

  /// Returns the slope of the smoothed |r|, and that of the multiplier over r.
  static std::pair<double, double> slopes_of(const Smoothed& pair, double width, const Matrix& y) {
    const double r = residual(pair.term, y);
    const double size = std::sqrt(r * r + std::pow(width * pair.scale, 2));
    return {pair.term.weight * r / size, (pair.term.weight - pair.multiplier * r / size) / size};
  }

  double cost(double width, const Matrix& y) const {
    long double sum = 0;
    for (const Smoothed& pair : pairs_)
      sum +=
          pair.term.weight * std::sqrt(std::pow(residual(pair.term, y), 2) + std::pow(width * pair.scale, 2));
    return sum_over(ranks_, static_cast<double>(sum));
  }

  void linearise(double width, const Matrix& y, Matrix& gradient, Eigen::MatrixXd& hessian) const {
    const Index k = y.cols();
    for (const Smoothed& pair : pairs_) {
      const auto [target, stiffness] = slopes_of(pair, width, y);
      const Index a = pair.term.a;
      const Index b = pair.term.b;
      for (Index p = 0; p < k; ++p) {
        const double e = y(a, p) - y(b, p);
        gradient(a, p) += 2 * target * e;
        gradient(b, p) -= 2 * target * e;
        for (Index q = 0; q < k; ++q) {
          const double entry = 4 * stiffness * e * (y(a, q) - y(b, q)) + (p == q ? 2 * pair.multiplier : 0);
          hessian(a * k + p, a * k + q) += entry;
          hessian(b * k + p, b * k + q) += entry;
          hessian(b * k + p, a * k + q) -= entry;  // Only the lower triangle is read.
        }
      }
    }
    ranks_.sum(entries_of(gradient));
    ranks_.sum(entries_of(hessian));
  }

  const Communicator& ranks_;
  std::vector<Smoothed> pairs_;
  double damping_ = 0;
};

}  // namespace

void refine_active_set(PairTerms& terms, double first_width, double last_width, const RunContext& run,
                       Matrix& y) {
  SmoothedL1 smoothed(terms, run.ranks());
  Matrix moved = y;
  double width = std::max(first_width, last_width);
  for (int steps = 0, at_the_end = 0; steps < tuning::most_newton_steps && at_the_end < 2; ++steps) {
    run.check_together();
    const double predicted_decrease = smoothed.step(width, moved);
    if (std::isnan(predicted_decrease)) return;
    // Each active pair holds about μ of the cost, so this is near enough to the minimum.
    if (predicted_decrease > (width > last_width ? 0.05 * y.size() : 0.01) * width) continue;
    at_the_end += width == last_width ? 1 : 0;
    width = std::max(width / tuning::active_set_narrowing, last_width);
  }
  y = std::move(moved);
  smoothed.commit(terms);
}

void QuasiNewtonRefinement::refine(double tolerance, unsigned most_steps, double next_rho, Matrix& y) {
  // The primal residual is up to the width over the noise.
  const double last_rho = std::max(3 / (tolerance * noise_), 2 * next_rho);
  int stages = 0;
  while (stages < tuning::most_smoothing_stages &&
         std::pow(tuning::smoothing_narrowing, stages) < tuning::widest_smoothing * noise_ * last_rho)
    ++stages;
  for (; stages >= 0; --stages)
    minimise(last_rho / std::pow(tuning::smoothing_narrowing, stages), tuning::refinement_margin * tolerance,
             most_steps, y);
  Sweep sweep(y.rows(), y.cols());
  terms_.clear_multipliers();
  terms_.sweep(y, last_rho - next_rho, sweep);
}

void QuasiNewtonRefinement::minimise(double rho, double goal, unsigned most_steps, Matrix& y) {
  Sweep sweep(y.rows(), y.cols());
  const auto gradient_at = [&](const Matrix& place) {
    run_.check_together();
    terms_.clear_multipliers();
    terms_.sweep(place, rho, sweep);
    for (const int point : anchored_) sweep.forces.row(point).setZero();
    return Matrix(2 * sweep.forces.leftCols(y.cols()));
  };
  // Ranks on unlike processors may round differently, and must not part ways.
  const auto agreed = [&](double value) { return max_over(run_.ranks(), value); };

  Matrix gradient = gradient_at(y);
  LbfgsMemory secants(tuning::refinement_memory);
  for (unsigned steps = 0; steps < most_steps; ++steps) {
    gauss_newton_.factorise(sweep);
    if (agreed(gauss_newton_.dual_residual(sweep)) < goal * goal * terms_.squared_bound_norm()) return;
    // The first step is that of the loop, under a ρ of one over the noise.
    Matrix step =
        secants.step(gradient, sweep.blocks, secants.empty() ? std::optional(noise_) : std::nullopt);
    Matrix next = gradient_at(y + step);
    // The sweep has no sum of the rounded loss, so the trapezoidal rule tells whether that fell.
    for (int cuts = 0; agreed(vote(!(dot(gradient, step) + dot(next, step) < 0))) > 0; ++cuts) {
      if (cuts == tuning::most_step_cuts) return;
      next = gradient_at(y + (step /= 4));
    }
    y += step;
    secants.remember(std::move(step), next - gradient);
    gradient = std::move(next);
  }
}

std::string finish_smoothly(const SmoothPass& pass, const KnownPairs& pairs, const PairStatistics& statistics,
                            const NoiseEstimator& estimator, Loss loss, bool is_table, const Matrix& other,
                            Matrix& y) {
  const Noise first = estimator.estimate(y);
  if (estimator.relative(first) <= tuning::exact_noise || statistics.pairs < 2 * y.size() ||
      (loss == Loss::squared && statistics.pairs < tuning::fewest_finished_pairs))
    return {};
  const StoppingRule stopping{
      (is_table ? tuning::table_finish_gain * y.size() : tuning::list_finish_gain) / statistics.pairs,
      tuning::most_finish_steps};
  const double unstandardised =
      statistics.weighted ? 2
                          : 0;  // Weights are taken to allow for the noise up to twice a typical distance.

  // Outliers bias the loop's points and so swell the noise. Each round sheds more of them.
  const auto cost_of = [&](const Matrix& points) {
    Matrix gradient(y.rows(), y.cols());
    Matrix blocks(y.rows(), packed_size(y.cols()));
    return pass({SmoothLoss::Shape::biweight, first, unstandardised}, points, gradient, blocks);
  };
  Matrix fitted = other.size() > 0 && cost_of(other) < cost_of(y) ? other : y;
  Noise noise = first;
  for (int round = 0;
       round < tuning::most_finish_rounds && estimator.relative(noise) > tuning::exact_noise / 10; ++round) {
    smooth_fit(pass, {SmoothLoss::Shape::biweight, noise, unstandardised}, stopping, pairs.anchored(),
               pairs.run(), fitted);
    const Noise before = std::exchange(noise, estimator.estimate(fitted));
    if (estimator.relative(noise) > tuning::finish_progress * estimator.relative(before)) break;
    noise.constant = std::max(noise.constant, before.constant / tuning::most_finish_narrowing);
    noise.share = std::max(noise.share, before.share / tuning::most_finish_narrowing);
  }
  // Heavy tails have no gap between the noise and the outliers, and the L1 norm suits them better.
  if (estimator.tail_share(fitted, noise) > tuning::heaviest_tail && noise.at(1) > first.at(1) / 3) return {};
  y = std::move(fitted);
  return "biweight finish";
}

}  // namespace madmm::embedding
