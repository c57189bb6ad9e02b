#include "solvers/generic/diagonal_estimates.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "linalg/entrywise.hpp"
#include "linalg/groups.hpp"
#include "solvers/generic/tuning.hpp"

namespace madmm {
namespace {

Index probes_for(Shape shape) { return (tuning::samples_per_row + shape.cols - 1) / shape.cols; }

}  // namespace

Spread spread_of(const Vector& values, const Communicator& ranks) {
  std::array extremes{-std::numeric_limits<double>::infinity(), 0.0};
  std::array sums{0.0, 0.0};
  for (const double value : values) {
    if (!(value > 0)) continue;
    extremes = {std::max(extremes[0], -value), std::max(extremes[1], value)};
    sums = {sums[0] + std::log(value), sums[1] + 1};
  }
  ranks.max(extremes);
  ranks.sum(sums);
  return sums[1] > 0 ? Spread{-extremes[0], extremes[1], std::exp(sums[0] / sums[1])} : Spread{};
}

Vector cost_response(Parts& parts, const Matrix& x, const Vector& sizes, std::uint64_t seed) {
  constexpr double relative_step = 1e-4;
  constexpr double rounding = 1e-14;
  const Communicator& ranks = parts.ranks();
  Vector squares = Vector::Zero(x.rows());
  if (parts.has_no_cost()) return squares;
  Matrix& gradient = parts.spare().gradient;
  parts.cost(x, gradient);
  const Vector noise = rounding * rounding * group_dots(gradient, gradient, Groups::rows);
  parts.project(x, gradient);
  const double size = norm(x, ranks);
  const Index probes = probes_for(parts.shape());
  Matrix& neighbour = parts.spare().x;
  Matrix& change = parts.spare().cost_gradient;
  for (Index probe = 0; probe < probes; ++probe) {
    Matrix& v = change;
    parts.noise(seed + probe, v);
    scale_groups(v, sizes, Groups::rows);
    const double t = relative_step * (size > 0 ? size : 1) / norm(v, ranks);
    parts.project(x, v);
    parts.retract(x, v, t, neighbour);
    const double value = parts.cost(neighbour, change);
    parts.project(neighbour, change);
    set_sum(change, 1, change, -1, gradient);
    const Vector rows = group_dots(change, change, Groups::rows);
    if (!std::isfinite(sum_over(ranks, value + rows.sum()))) return Vector::Zero(x.rows());
    squares.array() += (rows.array() > noise.array()).select(rows.array() / (t * t), 0);
  }
  return (squares / static_cast<double>(probes * x.cols())).cwiseSqrt();
}

// For noise w, the mean of (Aᵀw)ᵢ² is the i-th diagonal entry of AᵀA.
Vector map_diagonal(Parts& parts, Index term, const Matrix& x, std::uint64_t seed) {
  const Index probes = probes_for(parts.shape());
  Vector squares = Vector::Zero(x.rows());
  Matrix& noise = parts.spare().x;
  Matrix& pullback = parts.spare().gradient;
  for (Index probe = 0; probe < probes; ++probe) {
    parts.term_noise(term, seed + probe, noise);
    parts.adjoint(term, x, noise, pullback);
    squares += group_dots(pullback, pullback, Groups::rows);
  }
  if (!std::isfinite(sum_over(parts.ranks(), squares.sum()))) squares.setZero();
  return squares / static_cast<double>(probes * x.cols());
}

double sampling_spread(Parts& parts) { return 10 * std::log(2 + static_cast<double>(parts.all_rows())); }

}  // namespace madmm
