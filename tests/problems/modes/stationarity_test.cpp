// Optimality, judged from the result and the operator alone, by plain Eigen and none of the solver's code.

#include <gtest/gtest.h>

#include <Eigen/Dense>

#include <madmm/madmm.hpp>

#include "support/operators.hpp"

namespace madmm {
namespace {

/// With G = 2HX − XΛ, fits the symmetric Λ that brings G nearest to −μ√m ∂|X|, and returns
/// ‖X − shrink(X − G/λ, μ√m/λ)‖/√k for the largest eigenvalue λ of Λ.
double fitted_stationarity(const Laplacian& laplacian, const Matrix& modes, double mu) {
  using Dense = Eigen::MatrixXd;
  const Eigen::VectorXd root_mass = laplacian.mass.cwiseSqrt();
  const Dense x = root_mass.asDiagonal() * modes;
  const Eigen::SparseMatrix<double> sparse_x = x.sparseView();
  const Dense slope = 2 * (root_mass.cwiseInverse().asDiagonal() * (laplacian.stiffness * Dense(modes)));
  const Eigen::ArrayXXd bound = mu * root_mass.replicate(1, x.cols());

  // Gradient steps of unit length on the distance, with Nesterov's momentum. The sign of an entry counts in
  // proportion to its size, as it does in the residual, or else a speck would weigh as much as a peak.
  Dense multiplier =
      (x.array() * (slope.array() + bound * x.array().sign())).colwise().sum().matrix().asDiagonal();
  const Dense weighted = multiplier.maxCoeff() * x - slope;
  Dense ahead = multiplier;
  for (int step = 0; step < 2000 / x.cols(); ++step) {
    const Dense subgradient = (sparse_x * ahead + weighted).array().max(-bound).min(bound);
    const Dense half = sparse_x.transpose() * (slope + subgradient);
    const Dense next = (half + half.transpose()) / 2;
    ahead = next + step / (step + 3.0) * (next - multiplier);
    multiplier = next;
  }
  Eigen::VectorXd leading = Eigen::VectorXd::LinSpaced(x.cols(), 1, 2);
  for (int step = 0; step < 200; ++step) leading = multiplier.lazyProduct(leading.normalized()).eval();
  const double lambda = leading.norm();

  const Eigen::ArrayXXd moved = x - (slope - sparse_x * multiplier) / lambda;
  const Eigen::ArrayXXd shrunk = moved.sign() * (moved.abs() - bound / lambda).max(0);
  return (x - shrunk.matrix()).norm() / std::sqrt(x.cols());
}

struct Judged {
  double fitted;
  double reported;
};

Judged judged(const Laplacian& laplacian, const ModesSettings& settings, const Options& options = {}) {
  const ModesResult result = compressed_modes(laplacian, settings, options);
  return {fitted_stationarity(laplacian, result.modes, result.mu), result.stationarity};
}

TEST(Stationarity, FallsWithTheTolerance) {
  const Laplacian grid = operator_laplacian(test::torus_grid(50, 2));
  for (const double tolerance : {1e-3, 1e-6}) {
    const auto [fitted, reported] = judged(grid, {.count = 4, .support = 0.12}, {.tolerance = tolerance});
    EXPECT_LT(fitted, 20 * tolerance);
    EXPECT_LT(reported, 20 * tolerance);
  }
}

TEST(Stationarity, IsReportedTruly) {
  const Laplacian laplacian = mesh_laplacian(test::rectangle(40, 28));
  const ModesSettings settings{.count = 7, .mu = 300};
  const auto [fitted, reported] = judged(laplacian, settings);
  EXPECT_LT(fitted, 0.02);
  EXPECT_GT(reported, fitted / 2);
  EXPECT_LT(reported, 3 * fitted);
  // Modes that are optimal for another μ are seen through.
  EXPECT_GT(fitted_stationarity(laplacian, compressed_modes(laplacian, settings).modes, 400), 0.02);
}

TEST(Stationarity, HoldsForManyModes) {
  const auto [fitted, reported] = judged(mesh_laplacian(test::rectangle(80, 55)), {.count = 60});
  EXPECT_LT(fitted, 0.02);
  EXPECT_LT(reported, 0.03);
}

TEST(Stationarity, OfEigenvectorsIsTheirResidual) {
  EXPECT_LT(compressed_modes(mesh_laplacian(test::rectangle(30, 20)), {.count = 6, .mu = 0}).stationarity,
            1e-5);
}

}  // namespace
}  // namespace madmm
