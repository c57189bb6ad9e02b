#include <gtest/gtest.h>

#include "base/random.hpp"
#include "linalg/probing.hpp"
#include "support/operators.hpp"

namespace madmm {
namespace {

std::optional<StoredRows> probed(const SparseMatrix& matrix, Index& columns_used) {
  const auto multiply = [&](const Matrix& x, Matrix& out) {
    out = matrix * x;
    columns_used += x.cols();
  };
  return rows_by_probing({matrix.rows(), multiply}, {});
}

TEST(Probing, FindsEveryEntryOfAStencilWhoseRowsDifferInSize) {
  const SparseMatrix grid = test::torus_grid(12, 3);
  Random random(3);
  const Vector scale = (4 * random.normal<Vector>(grid.rows(), 1)).array().exp().min(1e3).max(1e-3);
  for (const SparseMatrix& plain : {grid, SparseMatrix(grid * grid)}) {
    const SparseMatrix matrix = scale.asDiagonal() * plain * scale.asDiagonal();
    Index columns_used = 0;
    const StoredRows rows = probed(matrix, columns_used).value_or(StoredRows());
    ASSERT_EQ(std::ssize(rows.values), matrix.nonZeros());
    const SparseMatrix found = to_eigen(undivided(rows.view(), single_process()));
    EXPECT_TRUE(found.isApprox(matrix, 1e-12));
    EXPECT_LT(columns_used, 50 * matrix.nonZeros() / matrix.rows());
  }
}

TEST(Probing, GivesUpOnADenseOrANonlinearOperator) {
  const auto dense = [](const Matrix& x, Matrix& out) { out.rowwise() = x.colwise().sum(); };
  const auto nonlinear = [](const Matrix& x, Matrix& out) { out = x.array().cube(); };
  EXPECT_FALSE(rows_by_probing({3000, dense}, {}));
  EXPECT_FALSE(rows_by_probing({100, nonlinear}, {}));
}

}  // namespace
}  // namespace madmm
