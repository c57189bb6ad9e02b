#include <madmm/checks.hpp>
#include <madmm/solve.hpp>

#include "problems/orbitals/models.hpp"
#include "support/expect.hpp"

namespace madmm::test {
namespace {

ComplexMatrix complex_noise(Index rows, Index cols, std::uint64_t seed) {
  return as_complex(Random(seed).normal<Matrix>(rows, 2 * cols));
}

TEST(ComplexParts, PointsMeetTheirDefinitions) {
  const ComplexMatrix basis = complex_noise(12, 8, 1);
  const ComplexMatrix s = times(basis.adjoint(), basis);
  EXPECT_TRUE(
      between(ComplexMatrix(as_complex(GeneralisedStiefel(s, 3).random_point(1))), s).isIdentity(1e-12));
  const Chain chain(5);
  EXPECT_TRUE(between(GeneralisedStiefel(chain.s, 4).random_point(1), chain.s).isIdentity(1e-12));
  const ComplexMatrix unitary = as_complex(Unitary(6).random_point(1));
  EXPECT_TRUE(times(unitary, unitary.adjoint()).isIdentity(1e-13));
  EXPECT_TRUE(as_complex(UnitPhases(5, 3).random_point(1)).cwiseAbs().isOnes(1e-15));
}

TEST(ComplexParts, FormsAndMapsAreThoseOfStdComplex) {
  const ComplexMatrix x = complex_noise(20, 3, 2);
  const ComplexSparse sparse = circulant(20, 2, Complex(0.3, 0.8));
  const ComplexMatrix dense = complex_noise(20, 20, 3);
  for (const auto& [a, entries] : {std::pair<Operator, ComplexMatrix>{sparse, sparse},
                                   {dense, dense},
                                   {dense.real(), dense.real().cast<Complex>()}}) {
    Matrix out;
    ComplexMap(a).apply(as_pairs(x), out);
    EXPECT_TRUE(as_complex(out).isApprox(times(entries, x), 1e-14));
    EXPECT_NEAR(HermitianForm(a).evaluate(as_pairs(x), out), between(x, entries).trace().real(), 1e-11);
    const Verdict verdict = check({ComplexStiefel{20, 3}, HermitianForm{a}, ComplexL1Norm{}, ComplexMap{a}});
    EXPECT_TRUE(verdict) << verdict.message;
  }
}

TEST(ComplexParts, SynchronisePlantedPhases) {
  const ComplexMatrix planted = as_complex(UnitPhases(30).random_point(4));
  const Result result =
      solve({UnitPhases{30}, HermitianForm{-times(planted, planted.adjoint())}}, {.tolerance = 1e-8});
  EXPECT_TRUE(result.summary.converged());
  EXPECT_NEAR(std::abs(planted.col(0).dot(as_complex(result.x).col(0))), 30, 1e-9);
}

TEST(ComplexParts, GenericSolveUnderAnOverlapFindsTheEigenvalues) {
  const Chain chain(8);
  const Result result = solve({GeneralisedStiefel{chain.s, 8}, QuadraticForm{chain.w}}, {.tolerance = 1e-7});
  EXPECT_TRUE(result.summary.converged());
  EXPECT_NEAR(result.summary.objective, chain.eigenvalue_sum, 1e-9);
}

TEST(ComplexParts, BadOverlapsAreNamed) {
  const auto refused = [](const Operator& s, const char* cause) {
    return refuses([&] { GeneralisedStiefel(s, 2); }, cause);
  };
  for (const Index n : {4, 40}) {  // Dense and sparse.
    EXPECT_TRUE(refused(circulant(n, 1, 0.6), "not positive definite"));
    EXPECT_TRUE(refused(circulant(n, 1, Complex(0, 0.6)), "not positive definite"));
    EXPECT_TRUE(refused(circulant(n, 1, 0.5), "nearly singular"));
    EXPECT_TRUE(refused(circulant(n, 1 + 1e-10, 0.5), "nearly singular"));
    EXPECT_TRUE(refused(circulant(n, -1, 0.1), "not positive definite"));
    EXPECT_TRUE(refused(circulant(n, 1, std::nan("")), "NaN"));
  }
  EXPECT_TRUE(refused(Matrix(Eigen::Vector3d(1, 1e-14, 1).asDiagonal()), "nearly singular"));
  EXPECT_TRUE(refused(complex_noise(4, 4, 1), "not Hermitian"));
  EXPECT_TRUE(refused(Matrix::Identity(4, 3), "square"));
}

}  // namespace
}  // namespace madmm::test
