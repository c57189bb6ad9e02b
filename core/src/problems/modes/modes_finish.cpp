// How the iteration ends with modes that are both sparse and orthonormal.

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "problems/modes/modes_splitting.hpp"
#include "problems/modes/projection.hpp"

namespace madmm {

// The penalty grows. Each step then changes the multiplier of XᵀX = I by about ρ times the defect, which must
// stay small beside λ: an overshoot would leave a faint copy of one mode in the zeros of another. Once Z is
// smooth and its supports have room for an orthonormal point nearby, a projection takes it there.
ModesSplitting::Finished ModesSplitting::finish(const RunContext& run) {
  constexpr double orthonormal_enough = 8e-7;
  constexpr double multiplier_change = 0.015;
  constexpr double most_growth = 4;
  constexpr int smoothing_steps = 3;  // The last leap may have left kinks, which the residuals hardly see.
  constexpr double quickest_relief = 2.5;  // The factor by which a step can lower the strain.
  // Pairs that meet only in faint lobes feel no pull through the windows, and a larger ρ does nothing for
  // them.
  const double spent_penalty = windows().are_whole() ? std::numeric_limits<double>::infinity() : 1e5;
  constexpr int most_steps = 300;
  const double accuracy = std::min(tolerance_, 1e-3);
  double bearable_strain = pace_.bearable_strain * accuracy * count_;
  const Vector& root_mass = problem_.level().root_mass;
  const double least_value =
      pace_.negligible_entry * accuracy / problem_.domain.levels.back().root_mass.norm();
  const auto unpacked_z = [&](double least) {
    return packing_->unpacked(v_, [&, bounds = thresholds()](Index row, double sum) {
      const double size = std::abs(sum) - bounds.scale * root_mass[row];
      return size > least * root_mass[row] ? std::copysign(size, sum) : 0;
    });
  };
  complete_multiplier();
  OrthogonalityMultiplier multiplier{windows().to_matrix(multiplier_), lambda_};
  for (Index mode = 0; mode < count_; ++mode)
    multiplier.matrix.values[windows().diagonal(mode)] += 2 * problem_.lowest_eigenvalue;
  momentum_.end();  // It is of no use under a changing ρ, and the projection needs the memory.

  for (int step = 0, next_try = smoothing_steps;; ++step) {
    const double error = orthonormality_error(step > 0);
    const bool done = error <= orthonormal_enough && step >= smoothing_steps;
    if (done || std::isnan(error) || step == most_steps ||
        max_over(ranks(), vote(run.overdue().has_value())) > 0)
      return {{unpacked_z(0), std::move(multiplier)}, done};
    if (step >= next_try) {
      Vector overlap;
      const double excess = strain(overlap) / bearable_strain;
      for (next_try = step + 1; std::pow(quickest_relief, next_try - step) < std::min(excess, 1e3);)
        ++next_try;
      if (excess < 1 || rho_ > spent_penalty * lambda_) {
        if (auto z = SupportProjection(unpacked_z(least_value), windows().as_matrix(overlap), ranks())
                         .apply(orthonormal_enough, run))
          return {{std::move(*z), std::move(multiplier)}, true};
        bearable_strain /= 10;
      }
    }
    x_step_under(
        std::clamp(multiplier_change * lambda_ / error, pace_.least_growth * rho_, most_growth * rho_));
  }
}

// Σ Eᵢⱼ² / (|Z|ᵀ|Z|)ᵢⱼ for the defect E that orthonormality_error() has left. A projection raises the
// objective by about 10λ times this. It is large where two modes overlap with one sign only, as their overlap
// must be wiped out.
double ModesSplitting::strain(Vector& overlap) {
  packing_->for_each([&](const Tile& tile) {
    const Block<double> sizes = tile_scratch<double>(tile.rows, v_.cols());
    kernels::recombine(rows_of(v_, tile.rows), thresholds()[tile.rows], 1, 0, sizes);
    for (double& entry : std::span(sizes.data, sizes.rows * sizes.cols)) entry = std::abs(entry);
    packing_->add_self_gram(tile, sizes);
  });
  packing_->take_self_gram(halo_->modes(), overlap);
  ranks().sum(entries_of(overlap));
  return (overlap.array() > 0).select(pairs_.array().square() / overlap.array(), 0).sum();
}

// The largest entry of |ZᵀZ − I|, perhaps after a Z-step in the same pass.
double ModesSplitting::orthonormality_error(bool shrink_first) {
  packing_->for_each([&](const Tile& tile) {
    const Block<double> v = rows_of(v_, tile.rows);
    const kernels::Thresholds bounds = thresholds()[tile.rows];
    if (shrink_first) kernels::shrink_and_update(rows_of(x_, tile.rows), bounds, v, {tuning::dual_step});
    const Block<double> z = tile_scratch<double>(tile.rows, v.cols);
    kernels::recombine(v, bounds, 1, 0, z);
    packing_->find_active(tile, v, bounds);
    packing_->add_self_gram(tile, z);
  });
  packing_->take_self_gram(halo_->modes(), pairs_);
  ranks().sum(entries_of(pairs_));
  for (Index mode = 0; mode < count_; ++mode) pairs_[windows().diagonal(mode)] -= 1;
  return pairs_.cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
}

}  // namespace madmm
