#pragma once

#include <span>

namespace madmm::bench {

/// The cost ‖D − dist(YYᵀ)‖₁ of points in the plane over the pairs i < j, and a subgradient of it, vectorised
/// and on all threads. `squares` is the upper triangle of D. `y` and `gradient` hold one axis after the
/// other.
double cost_and_subgradient(std::span<const double> squares, std::span<const double> y,
                            std::span<double> gradient);

}  // namespace madmm::bench
