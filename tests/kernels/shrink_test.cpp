#include "kernels/shrink.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include <madmm/matrix.hpp>

#include "base/random.hpp"
#include "kernels/every_target.hpp"
#include "linalg/float_matrix.hpp"

namespace madmm {
namespace {

/// Random iterates, and the textbook's two-matrix form of what the kernels store as one.
struct ShrinkCase {
  ShrinkCase(Random& random, Index width)
      : weights(random.normal<Vector>(rows, 1).cwiseAbs()),
        x(random.normal<Matrix>(rows, width)),
        v(random.normal<Matrix>(rows, width)),
        z(shrunk(v)),
        u(v - z) {}

  Matrix shrunk(Matrix m) const {
    for (Index i = 0; i < rows; ++i) {
      for (double& entry : m.row(i))
        entry = std::copysign(std::max(std::abs(entry) - scale * weights[i], 0.0), entry);
    }
    return m;
  }
  kernels::Thresholds thresholds() const { return {weights.data(), scale}; }

  static constexpr Index rows = 37;
  static constexpr double scale = 0.7;
  Vector weights;
  Matrix x, v, z, u;
};

TEST(ShrinkKernels, UpdateMatchesTheTextbookSteps) {
  Random random(1);
  test::on_every_target_and_width([&](Index width) {
    ShrinkCase given(random, width);
    const kernels::ShrinkSums sums = kernels::shrink_and_update(given.x, given.thresholds(), given.v);
    const Matrix z = given.shrunk(given.x + given.u);
    EXPECT_TRUE(given.v.isApprox(given.x + given.u, 1e-14));
    EXPECT_NEAR(sums.primal, (given.x - z).squaredNorm(), 1e-9);
    EXPECT_NEAR(sums.dual, (z - given.z).squaredNorm(), 1e-9);
    EXPECT_NEAR(sums.squared_gap, (given.x - given.z + given.u).squaredNorm(), 1e-9);
    EXPECT_NEAR(sums.l1, (given.weights.asDiagonal() * given.x).cwiseAbs().sum(), 1e-9);
  });
}

TEST(ShrinkKernels, RelaxationDependsOnWhetherZWasZero) {
  Random random(5);
  test::on_every_target_and_width([&](Index width) {
    ShrinkCase given(random, width);
    const kernels::ShrinkSums sums =
        kernels::shrink_and_update(given.x, given.thresholds(), given.v, {1.5, 1.2});
    const Matrix step = (given.z.array() == 0).select(1.5 * given.x, given.x + 0.2 * (given.x - given.z));
    EXPECT_TRUE(given.v.isApprox(step + given.u, 1e-14));
    EXPECT_NEAR(sums.primal, (given.x - given.shrunk(given.v)).squaredNorm(), 1e-9);
    EXPECT_NEAR(sums.squared_gap, (given.x - given.z + given.u).squaredNorm(), 1e-9);
  });
}

TEST(ShrinkKernels, FindTheColumnsInWhichZIsNotZero) {
  Random random(6);
  test::on_every_target_and_width([&](Index width) {
    ShrinkCase given(random, width);
    std::vector<int> expected;
    for (int j = 0; j < width; ++j) {
      given.v.col(j) = given.u.col(j) / 2;
      if (random.below(2) == 0) continue;
      given.v(random.below(ShrinkCase::rows), j) = j % 2 == 0 ? 10 : -10;
      expected.push_back(j);
    }
    std::vector<int> found(width);
    found.resize(kernels::find_active_columns(given.v, given.thresholds(), found.data()));
    EXPECT_EQ(found, expected);
  });
}

TEST(ShrinkKernels, GradientMatchesItsFormula) {
  Random random(2);
  test::on_every_target_and_width([&](Index width) {
    const ShrinkCase given(random, width);
    const auto hx = random.normal<Matrix>(ShrinkCase::rows, width);
    Matrix gradient = hx;
    const auto sums = kernels::add_penalty_gradient(given.x, given.thresholds(), given.v, 3, gradient, 0.4);
    EXPECT_TRUE(gradient.isApprox(2 * (hx - 0.4 * given.x) + 3 * (given.x - given.z + given.u), 1e-14));
    EXPECT_NEAR(sums.energy, given.x.cwiseProduct(hx).sum(), 1e-9);
    EXPECT_NEAR(sums.squared_gap, (given.x - given.z + given.u).squaredNorm(), 1e-9);
  });
}

TEST(ShrinkKernels, RecombineInPlaceAndLeaveExactZeros) {
  Random random(3);
  test::on_every_target_and_width([&](Index width) {
    ShrinkCase given(random, width);
    Matrix z(ShrinkCase::rows, width);
    kernels::recombine(given.v, given.thresholds(), 1, 0, z);
    EXPECT_EQ(z, given.z);
    kernels::recombine(given.v, given.thresholds(), 2, 0.5, given.v);
    EXPECT_TRUE(given.v.isApprox(2 * given.z + given.u / 2, 1e-14));
  });
}

TEST(ShrinkKernels, ALeapCarriesXAlongWithZAndLeavesItsTrail) {
  Random random(4);
  test::on_every_target_and_width([&](Index width) {
    ShrinkCase given(random, width);
    const ShrinkCase before = given;
    auto previous = random.normal<Matrix>(ShrinkCase::rows, width);
    FloatMatrix last_step = random.normal<Matrix>(ShrinkCase::rows, width).cast<float>();
    const Matrix displacement = given.v - previous;
    const Matrix drift = displacement - last_step.cast<double>();
    const kernels::DriftSums sums = kernels::measure_drift(given.v, {previous, last_step});
    EXPECT_NEAR(sums.product, displacement.cwiseProduct(drift).sum(), 1e-9);
    EXPECT_NEAR(sums.displacement, displacement.squaredNorm(), 1e-9);
    EXPECT_NEAR(sums.drift, drift.squaredNorm(), 1e-9);

    kernels::extrapolate(0.25, given.thresholds(), given.x, given.v, {previous, last_step});
    EXPECT_TRUE(given.v.isApprox(before.v + displacement / 4, 1e-14));
    EXPECT_TRUE(given.x.isApprox(before.x + given.shrunk(given.v) - before.z, 1e-14));
    EXPECT_EQ(previous, before.v);
    EXPECT_TRUE(last_step.cast<double>().isApprox(displacement / 4, 1e-6));
  });
}

}  // namespace
}  // namespace madmm
