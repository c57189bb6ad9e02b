#include "problems/embedding/active_set.hpp"

#include <Eigen/Cholesky>

#include "problems/embedding/pair_sample.hpp"

namespace madmm::embedding {
namespace {

class SmoothedL1 {
 public:
  SmoothedL1(PairTerms& terms, const Communicator& ranks) : ranks_(ranks) {
    terms.for_each_term([&](const Term& term, double& multiplier) {
      pairs_.push_back({term, (terms.local_scale(term.a) + terms.local_scale(term.b)) / 2, multiplier});
    });
  }

  /// Takes a Newton step at this μ. Returns the decrease that it promised, or NaN if it found none.
  double step(double width, Matrix& y) {
    constexpr int most_halvings = 30;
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
      const auto [target, stiffness] = pull_of(pair, width, y);
      const Term& t = pair.term;
      const double change = 2 * (y.row(t.a) - y.row(t.b)).dot(move.row(t.a) - move.row(t.b));
      pair.multiplier = std::clamp(target + stiffness * change, -t.weight, t.weight);
    }
    const double promise = max_over(ranks_, -dot(gradient, move));
    const double before = cost(width, y);
    for (int halving = 0; cost(width, y + move) > (1 + 1e-14) * before; ++halving, move /= 2) {
      if (halving == most_halvings) return NAN;
    }
    y += move;
    return promise;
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

  /// The slope of the smoothed |r|, and that of the multiplier over r.
  static std::pair<double, double> pull_of(const Smoothed& pair, double width, const Matrix& y) {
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
      const auto [target, stiffness] = pull_of(pair, width, y);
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

void settle_active_set(PairTerms& terms, double first_width, double last_width, const RunContext& run,
                       Matrix& y) {
  constexpr int most_steps = 150;
  constexpr double narrowing = 5;
  SmoothedL1 smoothed(terms, run.ranks());
  Matrix moved = y;
  double width = std::max(first_width, last_width);
  for (int steps = 0, at_the_end = 0; steps < most_steps && at_the_end < 2; ++steps) {
    run.check_together();
    const double promise = smoothed.step(width, moved);
    if (std::isnan(promise)) return;
    // Each active pair holds about μ of the cost, so this is near enough to the minimum.
    if (promise > (width > last_width ? 0.05 * y.size() : 0.01) * width) continue;
    at_the_end += width == last_width ? 1 : 0;
    width = std::max(width / narrowing, last_width);
  }
  y = std::move(moved);
  smoothed.commit(terms);
}

}  // namespace madmm::embedding
