#include <algorithm>
#include <numbers>

#include "problems/orbitals/models.hpp"
#include "support/expect.hpp"
#include "support/operators.hpp"
#include "support/temporary_folder.hpp"

namespace madmm::test {
namespace {

/// The lowest values of a band at the wave numbers of a ring.
template <class Band>
Vector lowest_of_band(Index n, Index count, const Band& band) {
  Vector values(n);
  for (Index m = 0; m < n; ++m)
    values[m] = band(2 * std::numbers::pi * static_cast<double>(m) / static_cast<double>(n));
  std::sort(values.begin(), values.end());
  return values.head(count);
}

TEST(OrbitalModes, RingWithAFluxHasItsKnownEigenvalues) {
  for (const Index n : {24, 900}) {
    for (const double diagonal : {2.0, -5.0}) {
      const double phase = 0.3 * 2 * std::numbers::pi / static_cast<double>(n);
      const ModesResult result =
          compressed_orbitals({circulant(n, diagonal, -std::polar(1.0, phase))}, {7, 0.0});
      const Vector known = lowest_of_band(n, 7, [&](double q) { return diagonal - 2 * std::cos(q + phase); });
      EXPECT_TRUE(result.summary.converged());
      EXPECT_LT((result.energies - known).norm(), 1e-11) << n << " rows";
      EXPECT_TRUE(times(result.complex_modes.adjoint(), result.complex_modes).isIdentity(1e-12));
    }
  }
}

TEST(OrbitalModes, ConsistentMassesGiveTheEigenvaluesOfLinearElements) {
  for (const Index n : {24, 900}) {
    const ModesResult result =
        compressed_orbitals({circulant(n, 2, -1.0), circulant(n, 4.0 / 6, 1.0 / 6)}, {6, 0.0});
    const Vector known =
        lowest_of_band(n, 6, [](double q) { return 6 * (1 - std::cos(q)) / (2 + std::cos(q)); });
    EXPECT_LT((result.energies - known).norm(), 1e-11) << n << " rows";
  }
}

TEST(OrbitalModes, ConsistentAndLumpedMassesAgreeOnAFineRing) {
  const SparseMatrix w = circulant(400, 2, -1.0);
  const SparseMatrix s = circulant(400, 4.0 / 6, 1.0 / 6);
  const ModesResult result = compressed_orbitals({w, s}, {5, 2e-3});
  EXPECT_TRUE(result.summary.converged());
  EXPECT_TRUE(between(result.modes, Matrix(s)).isIdentity(1e-6));
  EXPECT_LT(result.supports.maxCoeff(), 0.3);
  EXPECT_NEAR(result.summary.objective / compressed_modes(operator_laplacian(w), {5, 2e-3}).summary.objective,
              1, 2e-3);
  EXPECT_NEAR(compressed_orbitals({w, s}, {.count = 5, .support = 0.1}).supports.mean(), 0.1, 0.025);
}

TEST(OrbitalModes, KeepExactZerosInTheirOwnBasisWhateverItsUnits) {
  const Chain chain(12);
  const ModesResult result = compressed_orbitals({chain.w, chain.s}, {12, 0.01}, {.tolerance = 1e-6});
  EXPECT_TRUE(result.summary.converged());
  EXPECT_TRUE(between(result.modes, chain.s).isIdentity(1e-6));
  EXPECT_GT((result.modes.array() == 0).count(), result.modes.size() / 3);
  EXPECT_EQ(Matrix(result.sparse_modes), result.modes);
  const double energy = between(result.modes, chain.w).trace();
  EXPECT_NEAR(result.summary.objective, energy + 0.01 * result.modes.cwiseAbs().sum(), 1e-10);
  EXPECT_NEAR(result.price.value_or(Price{}).energy_excess, energy - chain.eigenvalue_sum, 1e-5);
  EXPECT_LT(result.stationarity, 1e-4);
  const ModesResult scaled =
      compressed_orbitals({1e6 * chain.w, 1e6 * chain.s}, {12, 10.0}, {.tolerance = 1e-6});
  EXPECT_NEAR(scaled.summary.objective, result.summary.objective, 1e-5);
}

TEST(OrbitalModes, RandomPhasesKeepTheObjective) {
  const Chain chain(8);
  const double real =
      compressed_orbitals({chain.w, chain.s}, {8, 0.05}, {.tolerance = 1e-5}).summary.objective;
  const ModesResult turned =
      compressed_orbitals({with_phases(chain.w), with_phases(chain.s)}, {8, 0.05}, {.tolerance = 1e-5});
  EXPECT_NEAR(turned.summary.objective, real, 1e-4);
  EXPECT_TRUE(between(turned.complex_modes, with_phases(chain.s)).isIdentity(1e-6));

  // With a start, the phases are not taken out first, and the solve itself is complex.
  const ComplexMatrix rough = turned.complex_modes + 0.1 * as_complex(Random(1).normal<Matrix>(16, 16));
  const ModesResult direct =
      compressed_orbitals({with_phases(chain.w), with_phases(chain.s)},
                          {.count = 8, .mu = 0.05, .complex_start = rough}, {.tolerance = 1e-5});
  EXPECT_NEAR(direct.summary.objective, real, 1e-4);
  EXPECT_TRUE(between(direct.complex_modes, with_phases(chain.s)).isIdentity(1e-6));

  const SparseMatrix w = torus_grid(16, 2);
  const ModesResult on_grid = compressed_orbitals({with_phases(w)}, {7, 0.1});
  EXPECT_NEAR(on_grid.summary.objective / compressed_modes(operator_laplacian(w), {7, 0.1}).summary.objective,
              1, 1e-3);
  EXPECT_NEAR(between(on_grid.complex_modes, with_phases(w)).trace().real() +
                  0.1 * on_grid.complex_modes.cwiseAbs().sum(),
              on_grid.summary.objective, 1e-9);
}

// On the support of a mode a gauge removes the flux, so modes that do not reach round the ring cannot feel
// it.
TEST(OrbitalModes, LocalModesIgnoreAFlux) {
  const ModesResult result = compressed_orbitals({circulant(300, 2, -std::polar(1.0, 0.004))}, {3, 2e-3});
  const ModesResult plain = compressed_modes(operator_laplacian(circulant(300, 2, -1.0)), {3, 2e-3});
  EXPECT_TRUE(result.summary.converged());
  EXPECT_NEAR(result.summary.objective / plain.summary.objective, 1, 1e-3);
  EXPECT_GT((result.complex_modes.array() == Complex()).count(), 600);
}

TEST(OrbitalModes, EnergyErrorIsNearlyUsedUp) {
  const Chain chain(10);
  const Laplacian laplacian = operator_laplacian(circulant(200, 2, -1.0));
  const double ring_sum = lowest_of_band(200, 5, [](double q) { return 2 - 2 * std::cos(q); }).sum();
  for (const double allowed : {1e-2, 1e-4}) {
    const ModesResult result =
        compressed_orbitals({chain.w, chain.s}, {.count = 10, .energy_error = allowed});
    EXPECT_TRUE(result.summary.converged());
    EXPECT_NEAR(between(result.modes, chain.w).trace() - chain.eigenvalue_sum, 0.8 * allowed, 0.21 * allowed);
    EXPECT_TRUE(result.summary.warnings.empty());
    const ModesResult sparse = compressed_modes(laplacian, {.count = 5, .energy_error = allowed});
    EXPECT_NEAR(between(sparse.modes, Matrix(laplacian.stiffness)).trace() - ring_sum, 0.8 * allowed,
                0.21 * allowed);
  }
}

TEST(OrbitalModes, WarnOnlyWhereTheyLeaveASubspaceUnderAGap) {
  const Chain chain(10);
  EXPECT_TRUE(mentions(compressed_orbitals({chain.w, chain.s}, {10, 30.0}).summary, "--energy-error"));
  EXPECT_FALSE(mentions(compressed_orbitals({chain.w, chain.s}, {10, 1e-3}).summary, "--energy-error"));
  for (const Index count : {3, 4, 5, 9}) {
    const ModesResult free = compressed_modes(operator_laplacian(circulant(200, 2, -1.0)),
                                              {.count = count, .mu = 0.01, .price = true});
    EXPECT_GT(free.price.value_or(Price{}).leakage, 0.01);
    EXPECT_TRUE(free.summary.warnings.empty());
  }
}

Laplacian dense_indefinite() {
  return operator_laplacian(symmetric_part(Random(3).normal<Matrix>(30, 30)).sparseView());
}

TEST(OrbitalModes, DenseIndefiniteOperatorsConvergeAndTheirStartsDiffer) {
  const ModesResult one = compressed_modes(dense_indefinite(), {12, 0.05}, {.tolerance = 1e-6});
  EXPECT_TRUE(one.summary.converged());
  EXPECT_TRUE(gram(one.modes, one.modes).isIdentity(1e-6));
  EXPECT_LT(one.stationarity, 1e-4);
  const ModesResult best = compressed_modes(dense_indefinite(), {.count = 12, .mu = 0.05, .starts = 12});
  EXPECT_LT(best.summary.objective, one.summary.objective - 1e-4);
}

TEST(OrbitalModes, ResumeToTheBitOnAnyThreads) {
  const TemporaryFolder folder;
  const auto run = [&](int most, bool saves) {
    return compressed_modes(dense_indefinite(), {.count = 6},
                            {.tolerance = 1e-5,
                             .max_iterations = most,
                             .checkpoint = {.file = saves ? folder / "saved" : "", .resume = saves}});
  };
  const ModesResult whole = on_threads(1, [&] { return run(1000, false); });
  const ModesResult part = run(3, true);
  EXPECT_FALSE(part.summary.converged());
  EXPECT_TRUE(gram(part.modes, part.modes).isIdentity(1e-6));
  const ModesResult resumed = on_threads(3, [&] { return run(1000, true); });
  EXPECT_EQ(resumed.summary.resumed_from_iteration, 3);
  EXPECT_EQ(resumed.modes, whole.modes);
}

TEST(OrbitalModes, StopWithoutClaimingConvergence) {
  const Chain chain(10);
  const Options options{.progress_callback = [](const Activity&) { return Control::stop; }};
  EXPECT_FALSE(compressed_orbitals({chain.w, chain.s}, {10, 0.01}, options).summary.has_result);
  const Options later{.callback = [](const Iteration&) { return Control::stop; }};
  const Summary summary =
      compressed_orbitals({chain.w, chain.s}, {.count = 10, .energy_error = 1e-3}, later).summary;
  EXPECT_EQ(summary.stop_reason, StopReason::interrupted);
  EXPECT_TRUE(mentions(summary, "cut short"));
}

TEST(OrbitalModes, RefuseWhatDoesNotFit) {
  const Chain chain(4);
  const auto refused = [](const Hamiltonian& hamiltonian, const ModesSettings& settings, const char* cause) {
    return refuses([&] { compressed_orbitals(hamiltonian, settings); }, cause);
  };
  EXPECT_TRUE(refused({chain.w, Chain(3).s}, {2}, "the sizes differ: the overlap is 6 x 6"));
  EXPECT_TRUE(refused({chain.w, chain.s}, {9}, "at most 8"));
  EXPECT_TRUE(refused({chain.w, chain.w}, {2}, "not positive definite"));
  EXPECT_TRUE(refused({with_phases(chain.w, false)}, {2}, "not Hermitian"));
  EXPECT_TRUE(refused({chain.w, chain.s, Vector::Ones(8)}, {2}, "not both"));
  EXPECT_TRUE(refused({chain.w}, {.count = 2, .mu = 1, .energy_error = 1}, "neither"));
  EXPECT_TRUE(refused({chain.w}, {.count = 2, .energy_error = 0}, "positive"));
}

}  // namespace
}  // namespace madmm::test
