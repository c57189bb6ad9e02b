#include "kernels/sparse.hpp"

#include <gtest/gtest.h>

#include "base/random.hpp"
#include "kernels/every_target.hpp"
#include "linalg/csr.hpp"
#include "linalg/multigrid.hpp"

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

TEST(SparseKernels, MultigridStepsMatchPlainLoops) {
  const Csr exact = random_sparse();
  const std::vector<float> values(exact.values.begin(), exact.values.end());
  const SparseRows<float> a{exact.starts.data(), exact.columns.data(), values.data(), sparse_size};
  Random random(2);
  const auto damping = random.normal<Vector>(sparse_size, 1);
  const std::vector<float> float_damping(damping.begin(), damping.end());
  test::on_every_target_and_width([&](Index width) {
    const auto x = random.normal<Matrix>(sparse_size, width);
    const auto b = random.normal<Matrix>(sparse_size, width);
    const FloatMatrix float_x = x.cast<float>();
    const FloatMatrix float_b = b.cast<float>();
    const Matrix ax = plain_sparse_product(exact, x);
    FloatMatrix y = float_b;
    const auto is = [&](const Matrix& expected) { return y.cast<double>().isApprox(expected, 1e-6); };

    kernels::sparse_product_add(y, -1, a, float_x, y);
    EXPECT_TRUE(is(b - ax));
    kernels::sparse_product(a, float_x, y);
    EXPECT_TRUE(is(ax));
    kernels::jacobi_step(a, float_damping.data(), float_b, float_x, y);
    EXPECT_TRUE(is(x + damping.asDiagonal() * (b - ax)));
    kernels::scale_rows(float_damping.data(), float_b, y);
    EXPECT_TRUE(is(damping.asDiagonal() * b));
  });
}

}  // namespace
}  // namespace madmm
