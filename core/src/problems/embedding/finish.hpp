#pragma once

#include "base/run_context.hpp"
#include "problems/embedding/gauss_newton.hpp"
#include "problems/embedding/pair_terms.hpp"
#include "problems/embedding/smooth_fit.hpp"

namespace madmm::embedding {

/// Finds the pairs that the minimum near y fits exactly, and their multipliers. The loop singles out that
/// active set only slowly where the errors are all of one size. Here |r| becomes √(r² + μ²), and primal–dual
/// Newton steps (Chan, Golub and Mulet, 1999) follow the minimum from μ = `first_width` down to `last_width`,
/// both in local scales. If it throws Stopped, y and the multipliers are as they were.
void refine_active_set(PairTerms& terms, double first_width, double last_width, const RunContext& run,
                       Matrix& y);

/// Minimises the loss of some terms with its kinks rounded, by L-BFGS. A sweep from multipliers of zero gives
/// the gradient of that: under the penalty ρ it rounds each kink over about 1/ρ.
///
/// Far from Euclidean data the loop needs a large ρ to keep the shortest pairs from cycling, under which
/// remote points take tens of thousands of steps to their places. A line search needs no such caution.
class QuasiNewtonRefinement {
 public:
  /// `noise` is the typical error of a squared distance.
  QuasiNewtonRefinement(PairTerms& terms, GaussNewton& gauss_newton, std::span<const int> anchored,
                        double noise, const RunContext& run)
      : terms_(terms), gauss_newton_(gauss_newton), anchored_(anchored), noise_(noise), run_(run) {}

  /// Moves y until the loop's residuals would be within the tolerance, with up to `most_steps` at each width.
  /// Leaves multipliers that a Z-step under `next_rho` takes to those of the minimum.
  void refine(double tolerance, unsigned most_steps, double next_rho, Matrix& y);

 private:
  void minimise(double rho, double goal, unsigned most_steps, Matrix& y);

  PairTerms& terms_;
  GaussNewton& gauss_newton_;
  std::span<const int> anchored_;
  double noise_;
  const RunContext& run_;
};

/// Takes the loop's points to the minimum of a loss that suits their noise, if that is normal. Returns its
/// name, or nothing if the points were left alone. It sets out from the `other` points if there are any and
/// they fit better.
std::string finish_smoothly(const SmoothPass& pass, const KnownPairs& pairs, const PairStatistics& statistics,
                            const NoiseEstimator& estimator, Loss loss, bool is_table, const Matrix& other,
                            Matrix& y);

}  // namespace madmm::embedding
