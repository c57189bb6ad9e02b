#pragma once

#include "problems/embedding/gauss_newton.hpp"

namespace madmm::embedding {

/// Minimises the loss of some terms with its kinks rounded, by L-BFGS. A sweep from multipliers of zero gives
/// the gradient of that: under the penalty ρ it rounds each kink over about 1/ρ.
///
/// Far from Euclidean data the loop needs a large ρ to keep the shortest pairs from cycling, under which
/// remote points take tens of thousands of steps to their places. A line search needs no such caution.
class RoundedDescent {
 public:
  /// `noise` is the typical error of a squared distance.
  RoundedDescent(PairTerms& terms, GaussNewton& gauss_newton, std::span<const int> anchored, double noise,
                 const RunContext& run)
      : terms_(terms), gauss_newton_(gauss_newton), anchored_(anchored), noise_(noise), run_(run) {}

  /// Moves y until the loop's residuals would be within the tolerance, with up to `most_steps` at each width.
  /// Leaves multipliers that a Z-step under `next_rho` takes to those of the minimum.
  void settle(double tolerance, unsigned most_steps, double next_rho, Matrix& y);

 private:
  void descend(double rho, double goal, unsigned most_steps, Matrix& y);

  PairTerms& terms_;
  GaussNewton& gauss_newton_;
  std::span<const int> anchored_;
  double noise_;
  const RunContext& run_;
};

}  // namespace madmm::embedding
