#include "problems/embedding/gauss_newton.hpp"

#include <cmath>

#include "base/collective.hpp"
#include "kernels/tiles.hpp"
#include "problems/embedding/packed_cholesky.hpp"

namespace madmm::embedding {
namespace {

/// Minimises slope·t + ½ Σ c (tb + t²‖q‖²)² + t²/2ρ Σ w‖q‖² over t ≥ 0, by bisection on its derivative.
double step_length(double slope, const kernels::LineSums& line, double rho) {
  if (!(slope < 0)) return 0;
  const auto falls_at = [&](double t) {
    return slope + t * (line.linear + line.spread / rho + t * (3 * line.mixed + 2 * t * line.quartic)) < 0;
  };
  double low = 0;
  double high = 1;
  for (; high < 1e3 && falls_at(high); high *= 2) low = high;
  for (int halving = 0; halving < 60; ++halving) {
    const double middle = (low + high) / 2;
    (falls_at(middle) ? low : high) = middle;
  }
  return low;
}

}  // namespace

GaussNewton::GaussNewton(Index points, Index dimension, const tuning::Parameters& parameters,
                         std::span<const int> anchored, const RunContext& run)
    : parameters_(parameters), anchored_(anchored), run_(run), gradient_(points, dimension) {}

void GaussNewton::factorise(Sweep& sweep) const {
  for_each_tile(sweep.blocks.rows(), sweep.blocks.cols(), [&](Rows points) {
    for (Index i = points.begin; i < points.end; ++i) {
      factorise_packed(sweep.blocks.row(i).data(), gradient_.cols());
    }
  });
}

void GaussNewton::solve_blocks(const Sweep& sweep, Matrix& x) const {
  for_each_tile(x.rows(), sweep.blocks.cols(), [&](Rows points) {
    for (Index i = points.begin; i < points.end; ++i) {
      solve_packed(sweep.blocks.row(i).data(), gradient_.cols(), x.row(i).data());
    }
  });
}

double GaussNewton::dual_residual(const Sweep& sweep) {
  cg_.residual = 2 * sweep.forces.leftCols(gradient_.cols());
  cg_.scratch = cg_.residual;
  solve_blocks(sweep, cg_.scratch);
  return dot(cg_.residual, cg_.scratch);
}

void GaussNewton::find_direction(PairTerms& terms, const Sweep& sweep, double rho) {
  const double work_before = terms.work();
  double first_size = 0;
  const auto multiply = [&](const Matrix& p, Matrix& out) {
    terms.curvature(p, rho, out);
    for (const int point : anchored_) out.row(point).setZero();
    return dot(p, out);
  };
  const auto precondition = [&](const Matrix& residual, Matrix& out) {
    out = residual;
    if (parameters_.preconditions) solve_blocks(sweep, out);
    // Ranks on unlike processors may round differently, and must not part ways.
    return max_over(run_.ranks(), dot(residual, out));
  };
  const auto proceed = [&](int steps, double size) {
    if (terms.work() - work_before > tuning::work_between_checks) run_.check_together();
    if (steps == 0) first_size = size;
    const double reduction =
        steps <= tuning::early_cg_steps ? parameters_.early_cg_reduction : parameters_.late_cg_reduction;
    return steps < parameters_.most_cg_steps && size > reduction * first_size;
  };
  cg_.residual = -gradient_;
  cg_.solve(multiply, precondition, proceed);
}

double GaussNewton::step(PairTerms& terms, const Sweep& sweep, double swept_rho, double rho, Matrix& y) {
  // c (‖e‖² − D − Z) is Δλ over the ρ of the sweep, and cU is λ over that of this step.
  gradient_ = 2 / rho * sweep.forces.leftCols(y.cols()) + 2 / swept_rho * sweep.forces.rightCols(y.cols());
  find_direction(terms, sweep, rho);
  const kernels::LineSums line = terms.along(cg_.solution);
  const double length = step_length(dot(gradient_, cg_.solution), line, rho);
  y += length * cg_.solution;
  return length * length * line.linear;
}

}  // namespace madmm::embedding
