#include <madmm/madmm.h>

#include <numbers>

#include "problems/orbitals/models.hpp"
#include "support/expect.hpp"
#include "support/temporary_folder.hpp"

namespace madmm::test {
namespace {

/// Orthonormal bumps on rows of their own, which no mix makes sparser.
Matrix disjoint_bumps(Index rows, Index count) {
  Matrix bumps = Matrix::Zero(rows, count);
  for (Index i = 0; i < rows; ++i) bumps(i, i * count / rows) = 1.5 + std::sin(static_cast<double>(i));
  bumps.colwise().normalize();
  return bumps;
}

TEST(Localise, UnmixesPlantedOrbitals) {
  const Matrix bumps = disjoint_bumps(60, 7);
  const LocaliseResult real =
      localise(product(bumps, Stiefel(7, 7).random_point(1)), {}, {.tolerance = 1e-7});
  EXPECT_TRUE(real.summary.converged());
  EXPECT_TRUE(gram(bumps, real.modes).rowwise().maxCoeff().isOnes(1e-9));
  const LocaliseResult complex = localise(
      times(with_phases(bumps, false), as_complex(Unitary(7).random_point(1))), {}, {.tolerance = 1e-7});
  EXPECT_NEAR(complex.summary.objective, bumps.sum(), 1e-4);
  EXPECT_NEAR(complex.complex_modes.cwiseAbs().sum(), complex.l1_norms.sum(), 1e-10);
}

// S is the square of a known matrix, so that its root is known too.
TEST(Localise, MeasuresTheL1NormInLowdinsBasis) {
  for (const Index n : {40, 600}) {
    const SparseMatrix root = circulant(n, 1, 0.3);
    const SparseMatrix s = root * root;
    const Matrix bumps = disjoint_bumps(n, 5);
    const Matrix orbitals =
        product(positive_definite_inverse(root), product(bumps, Stiefel(5, 5).random_point(2)));
    const LocaliseResult result = localise(orbitals, {.overlap = s}, {.tolerance = 1e-7});
    EXPECT_NEAR(result.summary.objective, bumps.sum(), 1e-4);
    EXPECT_NEAR(symmetric_product(root, result.modes).cwiseAbs().sum(), result.summary.objective, 1e-6);
  }
}

// On a line, the least spread is that of the eigenvectors of x within the span.
TEST(Localise, FindsTheEigenvectorsOfThePositionOnALine) {
  const Chain chain(9);
  const Vector centres = symmetric_eigenvalues(between(chain.canonical, chain.x));
  const double least = between(chain.canonical, chain.r2).trace() - centres.squaredNorm();
  const LocaliseResult real = localise(chain.canonical, {chain.s, {chain.x}, chain.r2});
  EXPECT_TRUE(real.summary.converged());
  EXPECT_NEAR(real.summary.objective, least, 1e-7);
  EXPECT_TRUE(between(real.modes, chain.s).isIdentity(1e-10));
  EXPECT_TRUE(real.centres.col(0).isApprox(between(real.modes, chain.x).diagonal(), 1e-10));
  const ComplexMatrix mixed =
      times(with_phases(chain.canonical, false), as_complex(Unitary(9).random_point(1)));
  const LocaliseResult complex =
      localise(mixed, {with_phases(chain.s), {with_phases(chain.x)}, with_phases(chain.r2)});
  EXPECT_NEAR(complex.summary.objective, least, 1e-7);
}

// The waves of a ring all have their centres at its middle, where the gradient vanishes. The 2m + 1 longest
// mix into Dirichlet kernels, whose centres lie at 2m / (2m + 1) of the radius.
TEST(Localise, LeavesTheSaddleOfASymmetricRing) {
  const Index n = 48;
  for (const Index count : {3, 7, 15}) {
    Matrix waves(n, count);
    Matrix points(n, 2);
    for (Index i = 0; i < n; ++i) {
      const double angle = 2 * std::numbers::pi * static_cast<double>(i) / n;
      points.row(i) << 1e4 + std::cos(angle), std::sin(angle);
      for (Index j = 0; j < count; ++j) {
        const Index turns = (j + 1) / 2;
        waves(i, j) = std::cos(static_cast<double>(turns) * angle - (j % 2 == 1 ? std::numbers::pi / 2 : 0));
      }
    }
    waves.colwise().normalize();
    const LocaliseResult result = localise(waves, {.coordinates = points});
    const auto k = static_cast<double>(count);
    EXPECT_TRUE(result.summary.converged());
    EXPECT_NEAR(result.summary.objective, k - (k - 1) * (k - 1) / k, 1e-6);
    EXPECT_NEAR(result.centres.col(0).mean(), 1e4, 1e-8);
  }
}

TEST(Localise, TakesOneOrbitalAndAllOfThem) {
  const Chain chain(3);
  EXPECT_TRUE(localise(chain.canonical.leftCols(1), {chain.s, {chain.x}}).summary.converged());
  EXPECT_TRUE(localise(chain.canonical.leftCols(1), {chain.s}).summary.converged());
  const LocaliseResult all =
      localise(Stiefel(6, 6).random_point(1), {.coordinates = Vector::LinSpaced(6, 0, 5)});
  EXPECT_TRUE(all.summary.converged());
  EXPECT_NEAR(all.summary.objective, 0, 1e-8);
}

TEST(Localise, ResumesToTheBit) {
  const Matrix orbitals = Stiefel(40, 10).random_point(1);
  for (const Matrix& points : {Matrix(), Random(1).normal<Matrix>(40, 3)}) {
    const TemporaryFolder folder;
    const LocaliseSettings settings{.coordinates = points};
    const Checkpoint checkpoint{.file = folder / "saved", .resume = true};
    EXPECT_FALSE(
        localise(orbitals, settings, {.max_iterations = 1, .checkpoint = checkpoint}).summary.converged());
    EXPECT_EQ(localise(orbitals, settings, {.checkpoint = checkpoint}).modes,
              localise(orbitals, settings).modes);
  }
}

TEST(Localise, NamesWhatIsWrong) {
  const Chain chain(4);
  const auto refused = [](const Operator& orbitals, const LocaliseSettings& settings, const char* cause) {
    return refuses([&] { localise(orbitals, settings); }, cause);
  };
  EXPECT_TRUE(refused(chain.canonical, {}, "give its overlap with --overlap"));
  EXPECT_TRUE(refused(2 * chain.canonical, {chain.s}, "not orthonormal under the overlap"));
  EXPECT_TRUE(refused(chain.canonical.transpose(), {}, "a column for each orbital"));
  EXPECT_TRUE(refused(chain.canonical, {Chain(3).s}, "the sizes differ: the overlap"));
  EXPECT_TRUE(
      refused(chain.canonical, {chain.s, {chain.x, Chain(3).x}}, "the sizes differ: the matrix of y"));
  EXPECT_TRUE(refused(chain.canonical, {chain.w}, "not positive definite"));
}

TEST(Localise, FromCInEitherLayout) {
  const Chain chain(5);
  const ComplexMatrix orbitals = with_phases(chain.canonical, false);
  const LocaliseResult expected = localise(orbitals, {with_phases(chain.s), {with_phases(chain.x)}});
  for (const int layout : {MADMM_ROW_MAJOR, MADMM_COLUMN_MAJOR}) {
    const auto laid_out = [&](const ComplexMatrix& a) {
      return as_pairs(layout == MADMM_ROW_MAJOR ? a : ComplexMatrix(a.transpose()));
    };
    Matrix modes = laid_out(orbitals);
    const Matrix s = laid_out(with_phases(chain.s));
    const Matrix x = laid_out(with_phases(chain.x));
    Vector spreads(5);
    madmm_localise_job job{};
    job.size = sizeof job;
    job.rows = 10;
    job.count = 5;
    job.is_complex = job.dimension = 1;
    job.orbitals = job.modes = modes.data();
    job.positions = x.data();
    job.measures = spreads.data();
    EXPECT_EQ(madmm_localise(layout, &job, nullptr, nullptr), MADMM_BAD_INPUT);
    job.overlap = s.data();
    EXPECT_EQ(madmm_localise(layout, &job, nullptr, nullptr), MADMM_CONVERGED);
    EXPECT_EQ(modes, laid_out(expected.complex_modes));
    EXPECT_EQ(spreads, expected.spreads);
  }
}

}  // namespace
}  // namespace madmm::test
