#include <madmm/madmm.hpp>

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "base/random.hpp"
#include "io/meshes/mesh_file.hpp"
#include "linalg/dense.hpp"
#include "linalg/eigensolver.hpp"
#include "linalg/polar.hpp"
#include "problems/modes/solved.hpp"
#include "support/allocations.hpp"
#include "support/data.hpp"
#include "support/expect.hpp"
#include "support/operators.hpp"

namespace madmm {
namespace {

using std::numbers::pi;

Laplacian ring_laplacian(Index n, double scale) { return operator_laplacian(test::ring(n, scale)); }

TEST(Modes, MatchTheClosedFormOfALoneMode) {
  // On a line the mode is A(1 + cos(πx/R)) within R of its centre, and costs π²/(3R²) + 2μ√(R/3).
  constexpr Index n = 10'000;
  constexpr double radius = 2;
  const double mu = 2 * pi * pi / std::sqrt(3.0) / std::pow(radius, 2.5);
  const double cost = pi * pi / (3 * radius * radius) + 2 * mu * std::sqrt(radius / 3);
  for (const Index count : {1, 3}) {
    const ModesResult result = solved(ring_laplacian(n, 1), {.count = count, .mu = mu * std::sqrt(50.0 / n)});
    EXPECT_NEAR(result.summary.objective / count, cost, 1e-3 * cost);
    EXPECT_NEAR(result.supports.mean(), 2 * radius / 50, 0.01);
  }
}

struct RingCase {
  Index n;
  double scale;
  Index count;
  double mu;
  double reference;
};

// The ring of the MADMM paper, and those on which Chen, Ma, So and Zhang benchmark ManPG.
constexpr RingCase ring_cases[] = {{500, 1, 10, 0.02, 3.34664},   {128, 0.5, 4, 0.1, 1.884677},
                                   {256, 0.5, 4, 0.1, 2.489373},  {512, 0.5, 4, 0.1, 3.285780},
                                   {200, 0.5, 20, 0.1, 14.1588},  {500, 0.5, 20, 0.1, 18.6285},
                                   {1000, 0.5, 20, 0.1, 23.35663}};

TEST(Modes, ReachTheReferenceValuesOnRings) {
  for (const RingCase& ring : ring_cases) {
    const double objective = objective_of(ring_laplacian(ring.n, ring.scale), ring.count, ring.mu);
    EXPECT_LT(objective / ring.reference, 1 + 2e-4) << ring.n;
  }
}

TEST(Modes, ConvergeToATightToleranceOnRings) {
  for (const RingCase& ring : ring_cases) {
    const double objective =
        objective_of(ring_laplacian(ring.n, ring.scale), ring.count, ring.mu, {.tolerance = 1e-6});
    EXPECT_LT(objective / ring.reference, 1 + 5e-5) << ring.n;
  }
}

TEST(Modes, AgreeWithTheirGenericStatement) {
  const Laplacian laplacian = mesh_laplacian(test::rectangle(18, 12));
  const ModesResult fused = solved(laplacian, {.count = 4, .mu = 200}, {.tolerance = 1e-6});
  const Vector root_mass = laplacian.mass.cwiseSqrt();
  const Problem statement{Stiefel{root_mass.size(), 4},
                          QuadraticForm{mass_normalised(laplacian.stiffness, laplacian.mass)},
                          L1Norm{200, Matrix(root_mass)}};
  const Matrix x = root_mass.asDiagonal() * fused.modes;
  const Matrix nearby = orthonormalised(x + 0.01 * Random(1).normal<Matrix>(x.rows(), x.cols()));
  const Result generic = solve(statement, {.tolerance = 1e-6}, {.start = nearby});
  ASSERT_TRUE(generic.summary.converged());
  EXPECT_NEAR(generic.summary.objective / fused.summary.objective, 1, 1e-5);
  EXPECT_LT((generic.z - x).norm(), 1e-3);
}

TEST(Modes, AreTheEigenvectorsWithoutTheL1Term) {
  // A 2 × 1 rectangle scaled to unit area has the eigenvalues 2π²(p²/4 + q²).
  for (const int rows : {30, 160}) {
    const ModesResult result = solved(mesh_laplacian(test::rectangle(2 * rows, rows)), {.count = 5, .mu = 0});
    const double quarters[] = {0, 1, 4, 4, 5};
    for (Index j = 0; j < 5; ++j)
      EXPECT_NEAR(result.energies[j], quarters[j] * pi * pi / 2, 40.0 / rows / rows);
  }
}

TEST(Modes, DoNotDependOnUnitsOrOnAShift) {
  const SparseMatrix grid = test::torus_grid(3000, 1);
  const double objective = objective_of(operator_laplacian(grid), 4, 1e-4);
  for (const double unit : {1e-40, 1e40}) {
    EXPECT_NEAR(objective_of(operator_laplacian(unit * grid), 4, unit * 1e-4) / unit / objective, 1, 1e-4);
  }
  for (const double shift : {-3.0, 100.0}) {
    const Laplacian shifted = operator_laplacian(grid + shift * test::sparse_identity(3000));
    EXPECT_NEAR((objective_of(shifted, 4, 1e-4) - 4 * shift) / objective, 1, 1e-4);
  }
}

TEST(Modes, SitInThePotentialWellsOfAnIndefiniteOperator) {
  constexpr Index n = 6000;
  SparseMatrix hamiltonian = test::ring(n, 0.5);
  for (Index i = 0; i < n; ++i)
    hamiltonian.coeffRef(i, i) -= 4 * std::exp(-std::pow(i % 1200 - 600, 2) / 2e4);
  const ModesResult result = solved(operator_laplacian(hamiltonian), {.count = 5, .mu = 0.01});
  EXPECT_LT(result.energies.maxCoeff(), 0);
  for (Index centre = 600; centre < n; centre += 1200) {
    EXPECT_EQ((result.modes.row(centre).array().abs() > 0.01).count(), 1) << centre;
  }
}

TEST(Modes, BecomeSingleVerticesUnderAHugeMu) {
  for (const Index count : {1, 6}) {
    const ModesResult result =
        solved(operator_laplacian(test::torus_grid(70, 2)), {.count = count, .mu = 1e4});
    EXPECT_EQ((result.modes.array() != 0).count(), count);
  }
}

TEST(Modes, BecomeSingleVerticesOnManyComponentsAndOnASmallCycle) {
  for (const auto& [components, size, count] :
       {std::array{40, 20, 1}, {40, 20, 9}, {2, 3000, 2}, {3, 2101, 5}, {1, 7000, 6}, {1, 12, 9}}) {
    std::vector<Eigen::Triplet<double>> edges;
    for (int v = 0; v < components * size; ++v) {
      const int next = v / size * size + (v + 1) % size;
      edges.insert(edges.end(), {{v, next, 1.0}, {next, v, 1.0}});
    }
    SparseMatrix cycles(Index{components} * size, Index{components} * size);
    cycles.setFromTriplets(edges.begin(), edges.end());
    const ModesResult result = solved(graph_laplacian(cycles), {.count = count, .mu = 1e6});
    EXPECT_EQ((result.modes.array() != 0).count(), count) << components << " cycles of " << size;
  }
}

TEST(Modes, ConvergeOnOperatorsOfOneOrTwoEigenvalues) {
  EXPECT_EQ((solved(operator_laplacian(test::sparse_identity(500)), {.count = 9}).modes.array() != 0).count(),
            9);
  const auto direction = Random(3).normal<Matrix>(100, 1);
  const Laplacian rank_one =
      operator_laplacian(Matrix(direction.lazyProduct(direction.transpose())).sparseView());
  for (const Index count : {1, 9}) {
    for (const double mu : {0.01, 3.0}) solved(rank_one, {.count = count, .mu = mu});
  }
}

TEST(Modes, CanBeAsManyAsTheVertices) {
  // The trace is then fixed, and the identity has the least L1 norm.
  EXPECT_NEAR(objective_of(operator_laplacian(test::torus_grid(12, 1)), 12, 0.5), 24 + 6, 1e-5);
  EXPECT_NEAR(objective_of(operator_laplacian(test::sparse_identity(1)), 1, 0.5), 1.5, 1e-6);
}

TEST(Modes, CoverTheSupportThatIsAskedFor) {
  const Laplacian laplacian = mesh_laplacian(test::rectangle(100, 70));
  for (const double share : {0.02, 0.1, 0.4}) {
    // Where modes overlap they grow faint lobes, which only the finest level resolves.
    const ModesResult result = solved(laplacian, {.count = 6, .support = share});
    const auto visible = (result.modes.array().abs() > 0.01).cast<double>().matrix();
    EXPECT_NEAR((laplacian.mass.asDiagonal() * visible).sum() / 6 / share, 1, 0.15) << share;
    EXPECT_LT(result.supports.mean() / share, 1.5) << share;
  }
  EXPECT_NEAR(solved(laplacian, {.count = 8}).supports.mean(), 0.25, 0.05);
}

// From 24 modes on, the products are taken on the supports. Far apart on a ring, each is the lone mode of the
// first test.
TEST(Modes, AreAsGoodWhereTheyAreMany) {
  constexpr Index n = 3000;
  constexpr double radius = 0.5;
  const double mu = 2 * pi * pi / std::sqrt(3.0) / std::pow(radius, 2.5);
  const double cost = pi * pi / (3 * radius * radius) + 2 * mu * std::sqrt(radius / 3);
  EXPECT_NEAR(objective_of(ring_laplacian(n, 1), 30, mu * std::sqrt(50.0 / n)) / 30, cost, 2e-3 * cost);

  const Laplacian crowded = mesh_laplacian(test::rectangle(70, 60));
  const auto modes = [&] { return solved(crowded, {.count = 32, .mu = 2000}).modes; };
  EXPECT_TRUE(test::on_threads(1, modes) == test::on_threads(3, modes));
}

TEST(Modes, HaveTheSameBitsOnAnyNumberOfThreads) {
  const Laplacian laplacian = mesh_laplacian(test::rectangle(110, 70));
  const auto modes = [&] { return compressed_modes(laplacian, {.count = 7, .mu = 300, .starts = 3}).modes; };
  const Matrix alone = test::on_threads(1, modes);
  for (const int threads : {2, 3}) EXPECT_TRUE(test::on_threads(threads, modes) == alone);
}

TEST(Modes, IterateWithoutAllocating) {
  if (!test::counts_allocations()) GTEST_SKIP() << "this build cannot count allocations";
  const Laplacian laplacian = mesh_laplacian(test::rectangle(100, 60));
  EXPECT_TRUE(test::iterates_without_allocating(1, 60, [&](const Options& options) {
    compressed_modes(laplacian, {.count = 10, .mu = 300}, options);
  }));
  // Many modes take other products. Their ρ would change, for which Eigen's factorisation allocates.
  EXPECT_TRUE(test::iterates_without_allocating(1, 60, [&](Options options) {
    options.penalty = Penalty::fixed(7000);
    compressed_modes(laplacian, {.count = 30, .mu = 2700}, options);
  }));
}

TEST(Modes, ReturnAFeasiblePointWhenALimitStopsThem) {
  const Laplacian laplacian = ring_laplacian(500, 1);
  const ModesResult result = compressed_modes(laplacian, {.count = 10, .mu = 0.02}, {.max_iterations = 3});
  EXPECT_EQ(result.summary.stop_reason, StopReason::iteration_limit);
  EXPECT_EQ(result.summary.iterations(), 3);
  expect_sound(laplacian, result);
}

TEST(Modes, DoNotTakeAFrozenOrCyclingIterateForConvergence) {
  for (const double rho : {1e-3, 1e7}) {
    const Options options{.max_iterations = 300, .penalty = Penalty::fixed(rho)};
    EXPECT_FALSE(
        compressed_modes(ring_laplacian(256, 0.5), {.count = 4, .mu = 0.1}, options).summary.converged())
        << rho;
  }
}

TEST(Modes, FollowThePaperUnderItsPreset) {
  const Laplacian laplacian = ring_laplacian(500, 1);
  const ModesResult result = compressed_modes(laplacian, {.count = 10, .mu = 0.02, .preset = Preset::paper},
                                              {.max_iterations = 1500});
  expect_sound(laplacian, result);
  EXPECT_EQ(result.summary.history.back().rho, 2);
  EXPECT_GT(result.summary.history.front().objective, 10);
  EXPECT_LT(result.summary.objective, 3.3474 + 0.02);
}

TEST(Modes, NameWhatIsWrongWithTheirArguments) {
  const Laplacian ring = ring_laplacian(20, 1);
  const auto refused = [](const Laplacian& laplacian, const ModesSettings& settings, std::string_view cause) {
    return test::refuses([&] { compressed_modes(laplacian, settings); }, cause);
  };
  EXPECT_TRUE(refused(ring, {.count = 0}, "at least 1"));
  EXPECT_TRUE(refused(ring, {.count = 21}, "at most 20"));
  EXPECT_TRUE(refused(ring, {.count = 2, .mu = -1}, "mu must be"));
  EXPECT_TRUE(refused(ring, {.count = 2, .mu = NAN}, "mu must be"));
  EXPECT_TRUE(refused(ring, {.count = 2, .support = 1.5}, "support"));
  EXPECT_TRUE(refused(ring, {.count = 2, .mu = 1, .support = 0.5}, "not both"));
  EXPECT_TRUE(refused(ring, {.count = 2, .starts = 0}, "starts"));
  EXPECT_TRUE(refused({ring.stiffness, Vector::Ones(3)}, {.count = 2}, "3 masses"));
  EXPECT_TRUE(refused({ring.stiffness, Vector::Zero(20)}, {.count = 2}, "positive"));
  EXPECT_TRUE(
      refused({ring.stiffness.triangularView<Eigen::Lower>(), ring.mass}, {.count = 2}, "not symmetric"));
}

class ModesOfRealMeshes : public test::RealData {
 protected:
  static Laplacian read(const char* file) { return mesh_laplacian(io::read_mesh(path(file)).mesh); }
};

TEST_F(ModesOfRealMeshes, ReachTheReferenceValues) {
  struct Case {
    const char* file;
    Index count;
    double mu;
    double reference;
  };
  for (const Case& mesh :
       {Case{"meshes/plane_holes.obj", 8, 300, 910.85}, Case{"poses/michael/michael0.off", 10, 300, 1166.83},
        Case{"meshes/koala.obj", 10, 300, 1561.08}, Case{"meshes/spot_triangulated.obj", 12, 500, 2890.4}}) {
    SCOPED_TRACE(mesh.file);
    const Laplacian laplacian = read(mesh.file);
    const double objective = objective_of(laplacian, mesh.count, mesh.mu);
    EXPECT_LT(objective / mesh.reference, 1.02);
    EXPECT_NEAR(objective / objective_of(laplacian, mesh.count, mesh.mu, {.tolerance = 1e-4}), 1, 3e-3);
  }
}

TEST_F(ModesOfRealMeshes, ImproveWithMoreStarts) {
  const Laplacian laplacian = read("meshes/spot_triangulated.obj");
  const double best = solved(laplacian, {.count = 12, .mu = 500, .starts = 16}).summary.objective;
  EXPECT_LT(best, objective_of(laplacian, 12, 500));
  EXPECT_LE(best, 2843);
}

}  // namespace
}  // namespace madmm
