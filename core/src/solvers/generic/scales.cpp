#include "solvers/generic/scales.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "linalg/entrywise.hpp"
#include "solvers/generic/tuning.hpp"

namespace madmm {
namespace {

double finite_or(double value, double fallback) { return std::isfinite(value) ? value : fallback; }

/// Rounds to three digits or so. The probes amplify rounding errors, which must not reach the iterates.
double rounded(double value) {
  int exponent = 0;
  const double fraction = std::frexp(value, &exponent);
  return std::ldexp(std::round(1024 * fraction) / 1024, exponent);
}

/// Returns the norms, which take one reduction together.
template <class... Matrices>
auto lengths(const Communicator& ranks, const Matrices&... matrices) {
  std::array all{dot(matrices, matrices)...};
  ranks.sum(all);
  for (double& square : all) square = std::sqrt(square);
  return all;
}

}  // namespace

ScaleEstimator::ScaleEstimator(Lagrangian& function, double tolerance, std::uint64_t seed)
    : function_(function),
      parts_(function.parts()),
      tolerance_(tolerance),
      seed_(~seed),
      gains_(parts_.terms(), 1),
      forces_(parts_.terms(), 1),
      subgradients_(parts_.terms(), 0),
      prox_steps_(parts_.terms(), 1) {}

double ScaleEstimator::length(const Matrix& v) const { return norm(v, parts_.ranks()); }

void ScaleEstimator::measure(const Point& point, const Objective& objective, bool cold) {
  const bool first = !std::exchange(measured_, true);
  // A solution at zero has no size of its own. It counts as reached once X is too small to move the
  // objective.
  double size = objective.size;
  largest_size_ = std::max(largest_size_, size);
  const double negligible =
      cold ? 0 : finite_or(1e-6 * std::abs(objective.value) / function_.scale.gradient, 0);
  size = std::max(size, std::clamp(negligible, 1e-30 * largest_size_, largest_size_));
  if (size == 0) size = 1;

  const CostForces cost = cost_forces(point, size);
  double force = 0;
  double weakest = std::numeric_limits<double>::infinity();
  for (Index i = 0; i < parts_.terms(); ++i) {
    gains_[i] = map_gain(point, i);
    if (first || cost.balanced == 0) subgradients_[i] = typical_subgradient(point, i, size);
    const double typical = gains_[i] * subgradients_[i];
    const double own = cold ? typical : gains_[i] * objective.multipliers[i];
    force += own;
    // The multipliers of an exact fit may all vanish.
    forces_[i] = typical > 0 ? tuning::comparable_forces * std::max(own, tuning::least_multiplier * typical)
                             : std::numeric_limits<double>::infinity();
    if (typical > 0) weakest = std::min(weakest, tuning::least_multiplier * typical);
  }
  // Constraints alone have no scale at all.
  force = std::max(force, cost.balanced > 0 ? cost.balanced : std::isfinite(weakest) ? weakest : size);
  for (double& own : forces_) own = rounded(std::min(own, force));
  Scale scale{.point = rounded(size), .gradient = rounded(force), .curvature = rounded(cost.curvature)};
  scale.dual_force = rounded(dual_force(point, objective.value, scale, cost));
  function_.scale = scale;
  parts_.guard().check();
}

// The gradient must vanish beside each force that shapes the solution, and not only beside the strongest.
double ScaleEstimator::dual_force(const Point& point, double objective, const Scale& scale,
                                  const CostForces& cost) {
  double least = scale.gradient;
  for (const double force : forces_) least = std::min(least, force);
  if (cost.balanced > 0) least = std::min(least, tuning::comparable_forces * cost.balanced);
  // For least squares this is about ‖J‖‖r‖, which does not grow with the data's distance from the origin.
  if (cost.curvature > 0 && !at_rounding_level_)
    least = std::min(least, std::sqrt(8 * cost.curvature * std::abs(objective) / scale.point));
  if (function_.preconditioner().has_units() && point.gradient_norm > 0) {
    // This is the force that would move X by its own size, in the direction of the gradient.
    function_.preconditioner().apply(point, point.gradient, response_);
    parts_.project(point.x, response_);
    least = std::min(least, point.gradient_norm * scale.point / length(response_));
  }
  const double strongest = std::max({scale.gradient, cost.curvature, cost.ambient});
  return std::max(least, std::min(tuning::gradient_rounding * strongest / tolerance_,
                                  std::max(scale.gradient, cost.curvature)));
}

// The gradient of f vanishes at a free minimum, but the parts that cancel in it do not, and ∇²f X measures
// them. Both may hold a large part normal to the manifold, as from a shift of a quadratic form on the sphere,
// so the curvature along the manifold bounds them.
ScaleEstimator::CostForces ScaleEstimator::cost_forces(const Point& point, double size) {
  if (parts_.has_no_cost()) return {};
  set_scaled(probe_, 1 - tuning::difference_step, point.x);
  parts_.cost(probe_, response_);
  set_sum(response_, 1, response_, -1, point.cost_gradient);
  parts_.noise(seed_, tangent_);
  parts_.project(point.x, tangent_);
  const auto [gradient, radial, tangent_length] =
      lengths(parts_.ranks(), point.cost_gradient, response_, tangent_);
  const double ambient = std::max(gradient, finite_or(radial / tuning::difference_step, 0));
  if (ambient == 0) return {};

  if (tangent_length > 0)
    parts_.retract(point.x, tangent_, tuning::difference_step * size / tangent_length, probe_);
  parts_.cost(probe_, response_);
  parts_.project(probe_, response_);
  set_scaled(tangent_, 1, point.cost_gradient);
  parts_.project(point.x, tangent_);
  set_sum(response_, 1, response_, -1, tangent_);
  const auto [change, along] = lengths(parts_.ranks(), response_, tangent_);
  const double curved = finite_or(change / tuning::difference_step, ambient);
  const double balanced = std::max({along, std::min(ambient, curved), tuning::difference_step * ambient});
  return {balanced, curved, ambient};
}

// For a random unit w with m entries, m‖Aᵀw‖² estimates the sum of the squares of A.
double ScaleEstimator::map_gain(const Point& point, Index term) {
  if (parts_.is_identity(term)) return 1;
  parts_.term_noise(term, seed_ - 1 - term, probe_);
  parts_.adjoint(term, point.x, probe_, response_);
  const auto [pullback, noise] = lengths(parts_.ranks(), response_, probe_);
  const auto outputs = static_cast<double>(parts_.all_entries(term));
  const auto inputs = static_cast<double>(parts_.all_rows() * point.x.cols());
  const double gain = pullback / noise * std::sqrt(outputs / inputs);
  return gain > 0 && std::isfinite(gain) ? gain : gains_[term];
}

// (V − prox(V, t)) / t is a subgradient, if t is small but not lost in rounding. A constraint has none of a
// typical size, and is known by a move that does not halve with t.
double ScaleEstimator::typical_subgradient(const Point& point, Index term, double size) {
  const Matrix& image = function_.image(point, term);
  parts_.term_noise(term, seed_ - 1 - term, probe_);
  const auto [extent, noise] = lengths(parts_.ranks(), image, probe_);
  const double magnitude = std::max(gains_[term] * size, extent);
  set_sum(probe_, 1, image, 0.1 * magnitude / noise, probe_);
  const auto moved = [&](double t) {
    set_scaled(response_, 1, probe_);
    parts_.prox(term, response_, t);
    set_sum(response_, 1, response_, -1, probe_);
    return length(response_);
  };
  double t = prox_steps_[term];
  for (int round = 0; round < 12; ++round) {
    const double distance = moved(t);
    if (distance >= 1e-8 * magnitude && distance <= 1e-3 * magnitude) {
      prox_steps_[term] = t;
      return moved(t / 2) < 0.75 * distance ? distance / t : 0;
    }
    t *= distance < 1e-8 * magnitude ? 1e4 : 1e-4;
  }
  return 0;
}

void ScaleEstimator::state(const Archive& archive) {
  archive("gains", gains_);
  archive("forces", forces_);
  archive("subgradients", subgradients_);
  archive("at_rounding", at_rounding_level_);
  archive("prox_steps", prox_steps_);
  archive("largest_size", largest_size_);
}

}  // namespace madmm
