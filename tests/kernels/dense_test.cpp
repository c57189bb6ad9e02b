#include "kernels/dense.hpp"

#include <gtest/gtest.h>

#include <vector>

#include <madmm/matrix.hpp>

#include "base/random.hpp"
#include "kernels/every_target.hpp"
#include "support/expect.hpp"

namespace madmm {
namespace {

Matrix plain_product(const Matrix& a, const Matrix& b) {
  Matrix result = Matrix::Zero(a.rows(), b.cols());
  for (Index i = 0; i < a.rows(); ++i) {
    for (Index inner = 0; inner < a.cols(); ++inner) {
      for (Index j = 0; j < b.cols(); ++j) result(i, j) += a(i, inner) * b(inner, j);
    }
  }
  return result;
}

TEST(DenseKernels, TallTimesSmallMatchesPlainLoops) {
  Random random(1);
  test::on_every_target_and_width([&](Index width) {
    const auto tall = random.normal<Matrix>(103, 1 + random.below(width + 2));
    const auto small = random.normal<Matrix>(tall.cols(), width);
    const Matrix expected = plain_product(tall, small);
    auto out = random.normal<Matrix>(tall.rows(), width);
    kernels::multiply(tall, small, out);
    EXPECT_TRUE(out.isApprox(expected, 1e-14));
    kernels::multiply_add(tall, small, out);
    EXPECT_TRUE(out.isApprox(2 * expected, 1e-14));
    const auto square = random.normal<Matrix>(width, width);
    kernels::multiply_in_place(out, square);
    EXPECT_TRUE(out.isApprox(plain_product(2 * expected, square), 1e-13));
  });
}

TEST(DenseKernels, LongRowsTimesOneColumnMatchPlainLoops) {
  Random random(5);
  const auto wide = random.normal<Matrix>(103, 77);
  const auto column = random.normal<Matrix>(77, 1);
  auto out = random.normal<Matrix>(103, 1);
  kernels::multiply(wide, column, out);
  EXPECT_TRUE(out.isApprox(plain_product(wide, column), 1e-14));
  kernels::multiply_add(wide, column, out);
  EXPECT_TRUE(out.isApprox(2 * plain_product(wide, column), 1e-14));
}

TEST(DenseKernels, GramMatchesPlainLoops) {
  Random random(2);
  TileSums sums;
  test::on_every_target_and_width([&](Index width) {
    const auto a = random.normal<Matrix>(103, 1 + random.below(width + 2));
    const auto b = random.normal<Matrix>(103, width);
    Matrix out(a.cols(), width);
    kernels::gram(a, b, out, sums);
    EXPECT_TRUE(out.isApprox(plain_product(a.transpose(), b), 1e-13));
    Matrix upper = Matrix::Zero(width, width);
    kernels::add_symmetric_gram(b, upper);
    EXPECT_TRUE(
        Matrix(upper.selfadjointView<Eigen::Upper>()).isApprox(plain_product(b.transpose(), b), 1e-13));
  });
}

TEST(DenseKernels, AStripCountsOnlyItsListedColumns) {
  Random random(4);
  test::on_every_target_and_width([&](Index width) {
    const auto strip = random.normal<Matrix>(1 + random.below(strip_rows), width);
    Matrix listed = Matrix::Zero(strip.rows(), width);
    std::vector<int> columns;
    for (int j = 0; j < width; ++j) {
      if (random.uniform() < 0.5) listed.col(columns.emplace_back(j)) = strip.col(j);
    }
    const auto small = random.normal<Matrix>(width, width);
    const auto tall = random.normal<Matrix>(strip.rows(), width);
    Matrix out = tall;
    kernels::multiply_add(strip, columns, small, out);
    EXPECT_TRUE(out.isApprox(tall + plain_product(listed, small), 1e-13));
    out = small;
    kernels::add_gram(strip, columns, tall, out);
    EXPECT_TRUE(out.isApprox(small + plain_product(listed.transpose(), tall), 1e-13));
  });
}

TEST(DenseKernels, GramHasTheSameBitsOnAnyNumberOfThreads) {
  const auto a = Random(3).normal<Matrix>(20'011, 7);
  const auto gram = [&] {
    TileSums sums;
    Matrix out(7, 7);
    kernels::gram(a, a, out, sums);
    return out;
  };
  const Matrix alone = test::on_threads(1, gram);
  EXPECT_TRUE(alone.isApprox(plain_product(a.transpose(), a), 1e-13));
  for (const int threads : {2, 3, 8}) EXPECT_EQ(test::on_threads(threads, gram), alone);
}

}  // namespace
}  // namespace madmm
