#include "problems/embedding/gauss_newton.hpp"

#include <cmath>

#include "base/collective.hpp"
#include "kernels/tiles.hpp"
#include "problems/embedding/packed_cholesky.hpp"

namespace madmm::embedding {
namespace {

constexpr int most_conjugate_steps = 600;
constexpr int paper_conjugate_steps = 2;
constexpr double unasked_work = 5e7;  // About a tenth of a second. A shorter step is better finished.

/// Of the residual. Where it falls slowly the network bends easily, and a rough step would leave that out.
double wanted_reduction(int steps_taken) { return steps_taken <= 4 ? 0.2 : 0.08; }

/// A minimiser over t ≥ 0 of  slope·t + ½ Σ c (tb + t²‖q‖²)² + t²/2ρ Σ w‖q‖², by bisection on its derivative.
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

GaussNewton::GaussNewton(Index points, Index dimension, Preset preset, std::span<const int> anchored,
                         const RunContext& run)
    : preset_(preset), anchored_(anchored), run_(run), gradient_(points, dimension) {}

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

double GaussNewton::imbalance(const Sweep& sweep) {
  cg_.residual = 2 * sweep.forces.leftCols(gradient_.cols());
  cg_.scratch = cg_.residual;
  solve_blocks(sweep, cg_.scratch);
  return dot(cg_.residual, cg_.scratch);
}

void GaussNewton::find_direction(PairTerms& terms, const Sweep& sweep, double rho) {
  const bool tuned = preset_ == Preset::tuned;
  const double work_before = terms.work();
  double first_size = 0;
  const auto multiply = [&](const Matrix& p, Matrix& out) {
    terms.curvature(p, rho, out);
    for (const int point : anchored_) out.row(point).setZero();
    return dot(p, out);
  };
  const auto precondition = [&](const Matrix& residual, Matrix& out) {
    out = residual;
    if (tuned) solve_blocks(sweep, out);
    // Ranks on unlike processors may round differently, and must not part ways.
    return max_over(run_.ranks(), dot(residual, out));
  };
  const auto proceed = [&](int steps, double size) {
    if (terms.work() - work_before > unasked_work) run_.check_together();
    if (steps == 0) first_size = size;
    return steps < (tuned ? most_conjugate_steps : paper_conjugate_steps) &&
           size > (tuned ? std::pow(wanted_reduction(steps), 2) : 1e-20) * first_size;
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
