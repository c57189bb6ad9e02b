#include "linalg/eigensolver.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "linalg/block_lanczos.hpp"
#include "linalg/shift_invert.hpp"
#include "support/operators.hpp"
#include "support/stopping.hpp"

namespace madmm {
namespace {

/// The closed form: a sum of 2 − 2 cos(2πj / side) over the dimensions.
std::vector<double> torus_spectrum(Index side, int dimensions) {
  std::vector<double> values{0};
  for (int dimension = 0; dimension < dimensions; ++dimension) {
    std::vector<double> sums;
    for (const double value : values) {
      for (Index j = 0; j < side; ++j)
        sums.push_back(value + 2 - 2 * std::cos(2 * std::numbers::pi * j / side));
    }
    values = sums;
  }
  std::sort(values.begin(), values.end());
  return values;
}

void expect_lowest(const SparseMatrix& matrix, Index count, const std::vector<double>& spectrum,
                   double unit = 1) {
  const Eigenpairs pairs = factorised_eigenpairs(matrix, count);
  ASSERT_EQ(pairs.values.size(), count);
  for (Index j = 0; j < count; ++j)
    EXPECT_NEAR(pairs.values[j] / unit, spectrum[j], 1e-9) << "eigenvalue " << j;
  const Matrix residual =
      symmetric_product(matrix, pairs.vectors) - pairs.vectors * pairs.values.asDiagonal();
  EXPECT_LT((residual / unit).norm(), 1e-6);
  EXPECT_TRUE(gram(pairs.vectors, pairs.vectors).isIdentity(1e-7));
}

TEST(Eigensolver, FindsEveryCopyOfARepeatedEigenvalue) {
  expect_lowest(test::torus_grid(600, 1), 21, torus_spectrum(600, 1));
  expect_lowest(test::torus_grid(30, 2), 25, torus_spectrum(30, 2));
  expect_lowest(test::torus_grid(9, 3), 19, torus_spectrum(9, 3));
}

// Called directly, as lowest_eigenpairs() would hide a failure behind its slower methods.
TEST(Eigensolver, BlockLanczosFindsManyPairsWithUpToEightCopies) {
  const SparseMatrix grid = test::torus_grid(47, 2);
  ShiftedLdlt factor(grid);
  factor.factorise(1e-5);
  const Eigenpairs pairs = block_lanczos(factor, grid.rows(), 101, 1e-7);
  ASSERT_EQ(pairs.values.size(), 101);
  const Vector values = pairs.values.array() - 1e-5;
  EXPECT_LT((values - Vector::Map(torus_spectrum(47, 2).data(), 101)).norm(), 1e-9);
  EXPECT_LT((symmetric_product(grid, pairs.vectors) - pairs.vectors * values.asDiagonal()).norm(), 1e-6);
  EXPECT_TRUE(gram(pairs.vectors, pairs.vectors).isIdentity(1e-9));
}

TEST(Eigensolver, TakesAnyCount) {
  for (const Index count : {1, 2, 35, 36, 144})
    expect_lowest(test::torus_grid(12, 2), count, torus_spectrum(12, 2));
}

TEST(Eigensolver, IgnoresUnits) {
  for (const double unit : {1e-30, 1e30}) {
    expect_lowest(test::torus_grid(20, 2) * unit, 9, torus_spectrum(20, 2), unit);
  }
}

TEST(Eigensolver, HandlesIndefiniteAndShiftedMatrices) {
  for (const double shift : {-3.0, 50.0}) {
    std::vector<double> spectrum = torus_spectrum(20, 2);
    for (double& value : spectrum) value += shift;
    expect_lowest(test::torus_grid(20, 2) + shift * test::sparse_identity(400), 9, spectrum);
  }
}

TEST(Eigensolver, HandlesSpectraOfOneOrTwoValues) {
  expect_lowest(test::sparse_identity(300), 5, std::vector(5, 1.0));
  expect_lowest(SparseMatrix(300, 300), 5, std::vector(5, 0.0));
  expect_lowest(Matrix::Constant(200, 200, -0.005).sparseView(), 4, {-1, 0, 0, 0});
}

TEST(Eigensolver, FindsAZeroForEachComponent) {
  const Matrix cycle(test::torus_grid(10, 1));
  Matrix cycles = Matrix::Zero(300, 300);
  for (Index i = 0; i < 300; i += 10) cycles.block(i, i, 10, 10) = cycle;
  std::vector spectrum(30, 0.0);
  spectrum.resize(34, torus_spectrum(10, 1)[1]);
  expect_lowest(cycles.sparseView(), 34, spectrum);
}

TEST(Eigensolver, EveryMethodStopsAtTheQuestionThatSaysSo) {
  for (const auto& [side, count] : {std::pair{30, 5}, {30, 40}, {175, 2}}) {
    const SparseMatrix grid = test::torus_grid(side, 2);
    int asked = 0;
    const auto solve = [&, wanted = count](int n) {
      lowest_eigenpairs(grid, Vector::Ones(grid.rows()), wanted, 1e-7,
                        RunContext(test::stopping_at(n, asked)));
    };
    solve(1 << 30);
    const int questions = asked;
    EXPECT_GT(questions, 10);
    for (const int n : {1, questions / 2, questions}) {
      EXPECT_THROW(solve(n), Stopped);
      EXPECT_EQ(asked, n);
    }
  }
}

TEST(Eigensolver, ALongFactorisationStops) {
  int asked = 0;
  EXPECT_THROW(ShiftedLdlt(test::torus_grid(20, 3)).factorise(1, RunContext(test::stopping_at(1, asked))),
               Stopped);
}

TEST(MultilevelEigensolver, MatchesTheClosedFormWithoutFactorising) {
  constexpr Index side = 175;
  constexpr Index count = 9;  // With two values that have four copies each.
  const SparseMatrix matrix = test::torus_grid(side, 2) - test::sparse_identity(side * side);
  const Eigenpairs pairs = lowest_eigenpairs(matrix, Vector::Constant(matrix.rows(), 0.5), count, 1e-7);
  const std::vector<double> spectrum = torus_spectrum(side, 2);
  for (Index j = 0; j < count; ++j) EXPECT_NEAR(pairs.values[j], 2 * (spectrum[j] - 1), 1e-11);
  EXPECT_LT((2 * symmetric_product(matrix, pairs.vectors) - pairs.vectors * pairs.values.asDiagonal()).norm(),
            1e-6);
  EXPECT_TRUE(gram(pairs.vectors, pairs.vectors).isIdentity(1e-9));
}

}  // namespace
}  // namespace madmm
