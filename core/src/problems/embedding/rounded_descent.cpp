#include "problems/embedding/rounded_descent.hpp"

#include "base/collective.hpp"
#include "problems/embedding/secants.hpp"

namespace madmm::embedding {

void RoundedDescent::settle(double tolerance, unsigned most_steps, double next_rho, Matrix& y) {
  constexpr double widest = 1.0 / 50;  // Of the noise.
  constexpr double narrowing = 10;
  constexpr int most_stages = 10;
  constexpr double margin = 0.7;
  // The primal residual is up to the width over the noise.
  const double last_rho = std::max(3 / (tolerance * noise_), 2 * next_rho);
  int stages = 0;
  while (stages < most_stages && std::pow(narrowing, stages) < widest * noise_ * last_rho) ++stages;
  for (; stages >= 0; --stages)
    descend(last_rho / std::pow(narrowing, stages), margin * tolerance, most_steps, y);
  Sweep sweep(y.rows(), y.cols());
  terms_.clear_multipliers();
  terms_.sweep(y, last_rho - next_rho, sweep);
}

void RoundedDescent::descend(double rho, double goal, unsigned most_steps, Matrix& y) {
  constexpr std::size_t memory = 20;
  constexpr int most_cuts = 8;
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
  Secants secants(memory);
  for (unsigned steps = 0; steps < most_steps; ++steps) {
    gauss_newton_.factorise(sweep);
    if (agreed(gauss_newton_.imbalance(sweep)) < goal * goal * terms_.capacity()) return;
    // The first step is that of the loop, under a ρ of one over the noise.
    Matrix step =
        secants.step(gradient, sweep.blocks, secants.empty() ? std::optional(noise_) : std::nullopt);
    Matrix next = gradient_at(y + step);
    // The sweep has no sum of the rounded loss, so the trapezoidal rule tells whether that fell.
    for (int cuts = 0; agreed(vote(!(dot(gradient, step) + dot(next, step) < 0))) > 0; ++cuts) {
      if (cuts == most_cuts) return;
      next = gradient_at(y + (step /= 4));
    }
    y += step;
    secants.remember(std::move(step), next - gradient);
    gradient = std::move(next);
  }
}

}  // namespace madmm::embedding
