#include "kernels/sparse.hpp"

#include <gtest/gtest.h>

#include "base/random.hpp"
#include "kernels/every_target.hpp"
#include "linalg/csr.hpp"
#include "linalg/float_matrix.hpp"
#include "linalg/padded_csr.hpp"

namespace madmm {
namespace {

constexpr Index sparse_size = 211;

/// Rows of 0 to 11 entries.
Csr random_sparse() {
  return assemble_rows(sparse_size, sparse_size, [](Index i, RowAccumulator& row) {
    Random random(i);
    for (Index entry = 0; entry < i % 12; ++entry)
      row.add(static_cast<int>(random.below(sparse_size)), random.normal());
  });
}

Matrix plain_sparse_product(const Csr& a, const Matrix& x) {
  Matrix y = Matrix::Zero(a.rows(), x.cols());
  for (Index i = 0; i < a.rows(); ++i) {
    for_each_entry(a.view(), i, [&](int j, double value) { y.row(i) += value * x.row(j); });
  }
  return y;
}

TEST(SparseKernels, ProductMatchesPlainLoops) {
  const Csr a = random_sparse();
  Random random(1);
  test::on_every_target_and_width([&](Index width) {
    const auto x = random.normal<Matrix>(sparse_size, width);
    auto y = random.normal<Matrix>(sparse_size, width);
    kernels::sparse_product(a.view(), x, y);
    EXPECT_TRUE(y.isApprox(plain_sparse_product(a, x), 1e-14));
  });
}

TEST(SparseKernels, AStreamedProductHasTheSameBits) {
  for (const Index width : {6, 250}) {
    const Index rows = kernels::least_streamed_values / width + 1;
    const Csr a = assemble_rows(rows, sparse_size, [](Index i, RowAccumulator& row) {
      for (Index entry = 0; entry < i % 3; ++entry) row.add(static_cast<int>((i + entry) % sparse_size), i);
    });
    const auto x = Random(1).normal<Matrix>(sparse_size, width);
    Matrix by_halves(rows, width);
    for (const Rows half : {Rows{0, rows / 2}, Rows{rows / 2, rows}})
      kernels::sparse_product(a.view()[half], x, rows_of(by_halves, half));
    EXPECT_TRUE(product(a, x) == by_halves);
  }
}

TEST(SparseKernels, MultigridStepsMatchPlainLoops) {
  const Csr exact = random_sparse();
  const PaddedCsr padded(exact, 1.0);
  const SparseRows<float> a = padded.view();
  Random random(2);
  const auto damping = random.normal<Vector>(sparse_size, 1);
  const std::vector<float> factors(damping.begin(), damping.end());
  test::on_every_target_and_width([&](Index width) {
    const auto x = random.normal<Matrix>(sparse_size, width);
    const auto b = random.normal<Matrix>(sparse_size, width);
    const FloatMatrix float_x = x.cast<float>();
    const Matrix ax = plain_sparse_product(exact, x);
    FloatMatrix y = b.cast<float>();
    const auto is = [&](const Matrix& expected) { return y.cast<double>().isApprox(expected, 1e-6); };

    kernels::add_product(y, a, float_x, y);
    EXPECT_TRUE(is(b + ax));
    kernels::damped_product(factors.data(), a, float_x, y);
    EXPECT_TRUE(is(damping.asDiagonal() * ax));
    kernels::damp_and_narrow(1, factors.data(), b, y);
    EXPECT_TRUE(is(damping.asDiagonal() * b));
    kernels::add_damped_product(factors.data(), a, float_x, y);
    EXPECT_TRUE(is(damping.asDiagonal() * (b + ax)));
    Matrix sum = b;
    kernels::widen_and_add(3, float_x, sum);
    EXPECT_TRUE(sum.isApprox(b + 3 * x, 1e-6));
  });
}

}  // namespace
}  // namespace madmm
