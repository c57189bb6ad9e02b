#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include <madmm/madmm.hpp>

#include "linalg/dense.hpp"

namespace madmm {

/// Checks what every result promises, from the modes alone.
inline void expect_sound(const Laplacian& laplacian, const ModesResult& result) {
  const Matrix& modes = result.modes;
  const Matrix weighted = laplacian.mass.asDiagonal() * modes;
  EXPECT_LT((gram(modes, weighted) - Matrix::Identity(modes.cols(), modes.cols())).cwiseAbs().maxCoeff(),
            1e-6);
  const double objective = gram(modes, symmetric_product(laplacian.stiffness, modes)).trace() +
                           result.mu * weighted.cwiseAbs().sum();
  EXPECT_NEAR(result.summary.objective, objective, 1e-9 * (1e-3 + std::abs(objective)));
  EXPECT_TRUE(Matrix(result.sparse_modes) == modes);
  EXPECT_EQ(result.sparse_modes.nonZeros(), (modes.array() != 0).count());
  EXPECT_TRUE(std::is_sorted(result.energies.begin(), result.energies.end()));
  EXPECT_GE(weighted.colwise().sum().minCoeff(), -1e-12);
}

inline ModesResult solved(const Laplacian& laplacian, const ModesSettings& settings,
                          const Options& options = {}) {
  ModesResult result = compressed_modes(laplacian, settings, options);
  EXPECT_TRUE(result.summary.converged());
  expect_sound(laplacian, result);
  return result;
}

inline double objective_of(const Laplacian& laplacian, Index count, double mu, const Options& options = {}) {
  return solved(laplacian, {.count = count, .mu = mu}, options).summary.objective;
}

}  // namespace madmm
