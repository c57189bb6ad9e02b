#pragma once

#include <cmath>
#include <span>

namespace madmm::bench {

/// The cost ‖D − dist(YYᵀ)‖₁ of points in the plane over the pairs i < j, and a subgradient of it, vectorised
/// and on all threads. `squares` is the upper triangle of D. `y` and `gradient` hold one axis after the
/// other.
double cost_and_subgradient(std::span<const double> squares, std::span<const double> y,
                            std::span<double> gradient);

/// Step t, from 1, of Y ← Y − (c/√t) G with c = `step` over n (Cayton and Dasgupta). Returns the cost before
/// it.
inline double subgradient_step(std::span<const double> squares, double step, int t, std::span<double> y,
                               std::span<double> gradient) {
  const double cost = cost_and_subgradient(squares, y, gradient);
  const double length = 2 * step / y.size() / std::sqrt(t);
  for (std::size_t i = 0; i < y.size(); ++i) y[i] -= length * gradient[i];
  return cost;
}

}  // namespace madmm::bench
