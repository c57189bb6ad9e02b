#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <random>

namespace madmm {

/// Seeded random numbers. The standard fixes its engines but not its distributions, so these are written out
/// to draw the same values with every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : engine_(seed) {}

  /// Returns a number in [0, 1).
  double uniform() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }

  /// Returns one of 0, …, count − 1.
  std::ptrdiff_t below(std::ptrdiff_t count) {
    return static_cast<std::ptrdiff_t>(engine_() % static_cast<std::uint64_t>(count));
  }

  /// Returns a standard normal number, by the Box–Muller transform.
  double normal() {
    const double radius = std::sqrt(-2 * std::log(1 - uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  /// Returns an Eigen matrix of standard normal entries.
  template <class Dense>
  Dense normal(std::ptrdiff_t rows, std::ptrdiff_t cols) {
    Dense result(rows, cols);
    for (std::ptrdiff_t i = 0; i < result.size(); ++i) result.data()[i] = normal();
    return result;
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace madmm
