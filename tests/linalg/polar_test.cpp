#include "linalg/polar.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "base/random.hpp"
#include "linalg/dense.hpp"

namespace madmm {
namespace {

TEST(Polar, RecoversAPlantedFactor) {
  Random random(1);
  for (const Index k : {1, 3, 10, 40}) {
    const Matrix factor = orthonormal_basis(random.normal<Matrix>(90, k));
    const auto root = random.normal<Matrix>(3 * k, k);
    EXPECT_TRUE(orthonormalised(product(factor, gram(root, root))).isApprox(factor, 1e-11)) << k;

    const Matrix rotation = orthonormal_basis(random.normal<Matrix>(k, k));
    EXPECT_TRUE(nearest_orthogonal(product(rotation, gram(root, root))).isApprox(rotation, 1e-11)) << k;
  }
}

TEST(Polar, ReportsASingularOrInvalidGramMatrix) {
  InverseSqrt factor(3);
  EXPECT_FALSE(factor.compute(Matrix(Matrix::Ones(3, 3))));
  EXPECT_FALSE(factor.compute(Matrix(Matrix::Zero(3, 3))));
  EXPECT_FALSE(factor.compute(Matrix(Matrix::Constant(3, 3, NAN))));
}

TEST(Polar, CompletesDependentColumns) {
  const Matrix basis = orthonormalised(Matrix::Ones(8, 3));
  EXPECT_TRUE(gram(basis, basis).isIdentity(1e-13));
}

}  // namespace
}  // namespace madmm
