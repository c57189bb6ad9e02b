#pragma once

#include <gtest/gtest.h>

#include <string_view>

#include <madmm/madmm.hpp>

#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/gaussian.hpp"
#include "support/expect.hpp"
#include "support/operators.hpp"

namespace madmm::test {

inline Matrix gaussian(Index rows, Index cols, std::uint64_t seed) {
  return gaussian_rows({rows, cols}, seed);
}

inline double distance(const Matrix& a, const Matrix& b) { return (a - b).norm(); }

/// ½‖X − target‖².
inline CostFunction nearness(const Matrix& target) {
  return CostFunction{[target](const Matrix& x, Matrix& gradient) {
                        gradient = x - target;
                        return gradient.squaredNorm() / 2;
                      },
                      [](const Matrix&, const Matrix& v, Matrix& out) { out = v; }};
}

/// ½‖aX − b‖².
inline CostFunction least_squares(const Matrix& a, const Matrix& b) {
  return CostFunction{[a, b](const Matrix& x, Matrix& gradient) {
    const Matrix residual = product(a, x) - b;
    gradient = gram(a, residual);
    return residual.squaredNorm() / 2;
  }};
}

/// Compressed modes of the ring that ManPG is benchmarked on.
inline Problem ring_modes(double mu = 0.1) {
  return {Stiefel{128, 4}, QuadraticForm{ring(128, 0.5)}, L1Norm{mu}};
}
constexpr double ring_minimum = 1.884677;

inline ::testing::AssertionResult passes(const Verdict& verdict) {
  return ::testing::AssertionResult(verdict.passed) << verdict.message;
}

inline ::testing::AssertionResult fails(const Verdict& verdict, std::string_view cause) {
  return ::testing::AssertionResult(!verdict && verdict.message.find(cause) != std::string::npos)
         << verdict.message;
}

inline ::testing::AssertionResult converged(const Result& result) {
  return ::testing::AssertionResult(result.summary.converged()) << to_string(result.summary.stop_reason);
}

}  // namespace madmm::test
