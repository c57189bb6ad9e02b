#include <madmm/spectral.hpp>

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "base/random.hpp"
#include "support/expect.hpp"
#include "support/operators.hpp"

namespace madmm {
namespace {

TEST(Spectrum, OfARingWithMassesIsThatOfItsCosines) {
  constexpr Index size = 200;
  const Laplacian ring{test::torus_grid(size, 1), Vector::Constant(size, 4)};
  const auto [values, vectors] = eigenpairs(ring, 5);
  for (const int j : {0, 1, 2, 3, 4}) {
    const int waves = (j + 1) / 2;
    EXPECT_NEAR(values[j], (2 - 2 * std::cos(2 * std::numbers::pi * waves / size)) / 4, 1e-10);
  }
  EXPECT_LT((4 * vectors.transpose() * vectors - Matrix::Identity(5, 5)).norm(), 1e-9);
  EXPECT_LT((ring.stiffness * vectors - 4 * vectors * values.asDiagonal()).norm(), 1e-7);
  EXPECT_TRUE(test::refuses([&] { eigenpairs(ring, size + 1); }, "from 1 to 200"));
  EXPECT_THROW(eigenpairs(ring, 5, {.progress_callback = [](const Activity&) { return Control::stop; }}),
               Stopped);
}

TEST(MultigridPreconditioner, SolvesTheShiftedSystemWhenItIsIterated) {
  const Laplacian sheet = mesh_laplacian(test::rectangle(80, 60));
  const Vector scale = sheet.mass.cwiseSqrt().cwiseInverse();
  const Preconditioner cycle = multigrid_preconditioner(sheet);
  for (const auto& [rho, width] : {std::pair(30.0, 3), {1e4, 3}, {30.0, 1}}) {
    const auto right = Random(1).normal<Matrix>(scale.size(), width);
    Matrix x = Matrix::Zero(scale.size(), width);
    Matrix residual = right;
    Matrix step;
    for (int cycles = 0; cycles < 25; ++cycles) {
      cycle(x, rho, residual, step);
      x += step;
      const Matrix pulled = sheet.stiffness * Matrix(scale.asDiagonal() * x);
      residual = right - rho * x - 2 * (scale.asDiagonal() * pulled);
    }
    EXPECT_LT(residual.norm(), 1e-4 * right.norm()) << rho;
  }
}

}  // namespace
}  // namespace madmm
