// Modes in shared columns, and the operators that start without eigenvectors.

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <set>

#include "base/lists.hpp"
#include "base/random.hpp"
#include "io/meshes/mesh_file.hpp"
#include "linalg/hierarchy.hpp"
#include "problems/modes/multilevel.hpp"
#include "problems/modes/solved.hpp"
#include "problems/modes/start.hpp"
#include "support/data.hpp"
#include "support/expect.hpp"
#include "support/operators.hpp"

namespace madmm {
namespace {

/// Checks the sparse result alone, at a cost that follows it.
ModesResult solved_sparsely(const Laplacian& laplacian, ModesSettings settings, const Options& options = {}) {
  settings.dense = false;
  ModesResult result = compressed_modes(laplacian, settings, options);
  EXPECT_TRUE(result.summary.converged());
  EXPECT_EQ(result.modes.size(), 0);
  const SparseMatrix modes = result.sparse_modes;
  const SparseMatrix weighted = laplacian.mass.asDiagonal() * modes;
  const SparseMatrix defect =
      SparseMatrix(modes.transpose() * weighted) - test::sparse_identity(settings.count);
  EXPECT_LT(defect.coeffs().abs().maxCoeff(), 1e-6);
  const double objective = modes.cwiseProduct(SparseMatrix(laplacian.stiffness * modes)).sum() +
                           result.mu * weighted.coeffs().abs().sum();
  EXPECT_NEAR(result.summary.objective, objective, 1e-9 * std::abs(objective));
  return result;
}

SparseMatrix graph_of(Index size, const std::vector<std::pair<int, int>>& edges) {
  std::vector<Eigen::Triplet<double>> entries;
  for (const auto& [a, b] : edges) entries.insert(entries.end(), {{a, b, 1.0}, {b, a, 1.0}});
  SparseMatrix adjacency(size, size);
  adjacency.setFromTriplets(entries.begin(), entries.end());
  return adjacency;
}

SparseMatrix separate_cycles(int cycles, int length) {
  std::vector<std::pair<int, int>> edges(static_cast<std::size_t>(cycles) * length);
  for (int v = 0; v < cycles * length; ++v) edges[v] = {v, v / length * length + (v + 1) % length};
  return graph_of(std::ssize(edges), edges);
}

TEST(ManyModes, AreEachTheLoneModeOfALineWhereTheyLieApart) {
  using std::numbers::pi;
  constexpr Index n = 30'000;
  constexpr double radius = 0.04;
  const double mu = 2 * pi * pi / std::sqrt(3.0) / std::pow(radius, 2.5);
  const double cost = pi * pi / (3 * radius * radius) + 2 * mu * std::sqrt(radius / 3);
  const ModesResult result =
      solved_sparsely(operator_laplacian(test::ring(n, 1)), {.count = 400, .mu = mu * std::sqrt(50.0 / n)});
  EXPECT_NEAR(result.energies.minCoeff(), cost, 3e-3 * cost);
  EXPECT_NEAR(result.energies.maxCoeff(), cost, 3e-3 * cost);
}

TEST(ManyModes, DoNotPassForConvergedUnderAMultiplierThatRanAway) {
  const Laplacian laplacian = mesh_laplacian(test::rectangle(110, 90));
  const RunContext run;
  const ModesDomain domain(laplacian.stiffness, laplacian.mass, 200, run);
  const MultilevelProblem multilevel = multilevel_from_cells(domain, 200, run);
  const CoarseToFine coarse(multilevel, run);
  const CoarseSolution start = coarse.start(multilevel.mu_for_support(0.01));
  ASSERT_FALSE(start.iterate.windows->are_global());
  CoarseSolution astray = start;
  astray.iterate.rescale(1e10);
  const double objective = coarse.solve(start).objective;
  EXPECT_NEAR(coarse.solve(astray).objective, objective, 0.01 * objective);
}

TEST(ManyModes, HaveAFewEntriesARowAndTheSameBitsOnAnyThreads) {
  const Laplacian laplacian = mesh_laplacian(test::rectangle(110, 90));
  const auto run = [&] { return solved_sparsely(laplacian, {.count = 200}); };
  const ModesResult result = test::on_threads(1, run);
  EXPECT_LT(result.sparse_modes.nonZeros(), 4 * laplacian.mass.size());
  EXPECT_GT(result.supports.sum(), 1.5);
  EXPECT_LT(result.stationarity, 0.02);
  EXPECT_EQ((test::on_threads(3, run).sparse_modes - result.sparse_modes).norm(), 0);
}

// The generic solver knows nothing of windows, and would lower the objective if their walls were in the way.
TEST(ManyModes, CannotBeImprovedOutsideTheirWindows) {
  const Laplacian laplacian = operator_laplacian(test::torus_grid(30, 2));
  const ModesResult packed = solved(laplacian, {.count = 56, .mu = 0.3});
  const Problem statement{Stiefel{900, 56}, QuadraticForm{laplacian.stiffness}, L1Norm{0.3}};
  Matrix start = packed.modes;
  statement.manifold->place(start);
  EXPECT_GT(solve(statement, {.max_iterations = 60}, {.start = start}).summary.objective,
            (1 - 2e-3) * packed.summary.objective);
}

TEST(ManyModes, GetMoreColumnsInThreeDimensions) {
  EXPECT_LT(solved_sparsely(operator_laplacian(test::torus_grid(18, 3)), {.count = 130}).stationarity, 0.02);
}

TEST(ManyModes, DoNotDependOnAShift) {
  const SparseMatrix grid = test::torus_grid(50, 2);
  const auto objective = [&](double shift) {
    const Laplacian shifted = operator_laplacian(grid + shift * test::sparse_identity(2500));
    return solved_sparsely(shifted, {.count = 64, .mu = 0.1}).summary.objective - 64 * shift;
  };
  EXPECT_NEAR(objective(-100) / objective(0), 1, 2e-3);
}

TEST(ManyModes, GoOnFromAStart) {
  const Laplacian laplacian = mesh_laplacian(test::rectangle(80, 60));
  for (const Index count : {6, 60}) {
    const ModesResult first = solved(laplacian, {.count = count});
    const ModesResult second =
        solved(laplacian, {.count = count, .mu = first.mu, .start = first.sparse_modes});
    EXPECT_LT(second.summary.objective, (1 + 2e-4) * first.summary.objective);
    EXPECT_GT(
        gram(first.modes, laplacian.mass.asDiagonal() * second.modes).cwiseAbs().rowwise().maxCoeff().mean(),
        0.97);

    const auto refused = [&](const ModesSettings& settings, std::string_view cause) {
      return test::refuses([&] { compressed_modes(laplacian, settings); }, cause);
    };
    EXPECT_TRUE(refused({.count = count + 1, .start = first.sparse_modes}, "the start has"));
    EXPECT_TRUE(refused({.count = count, .start = 0 * first.sparse_modes}, "zero everywhere"));
  }
}

/// −Δ on a periodic square grid by the stencil of the second or the fourth order, with a well in each cell.
Laplacian crystal(int cells, int points, bool fourth_order) {
  const int side = cells * points;
  const std::vector<double> stencil =
      fourth_order ? std::vector{2.5, -4.0 / 3, 1.0 / 12} : std::vector{2.0, -1.0};
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < side * side; ++i) {
    const int x = i % side;
    const int y = i / side;
    const double off_centre =
        std::hypot(x % points - (points - 1) / 2.0, y % points - (points - 1) / 2.0) / points;
    entries.emplace_back(i, i, -150.0 / points / points * std::exp(-off_centre * off_centre / 0.06));
    for (int step = 1 - static_cast<int>(stencil.size()); step < std::ssize(stencil); ++step) {
      entries.emplace_back(i, y * side + (x + step + side) % side, stencil[std::abs(step)]);
      entries.emplace_back(i, (y + step + side) % side * side + x, stencil[std::abs(step)]);
    }
  }
  SparseMatrix matrix(Index{side} * side, Index{side} * side);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return operator_laplacian(matrix);
}

TEST(Operators, GetAModeInEachWell) {
  constexpr int points = 10;
  for (const auto& [cells, fourth_order] : {std::pair{4, false}, {9, false}, {9, true}}) {
    const ModesResult result =
        solved(crystal(cells, points, fourth_order), {.count = Index{cells} * cells, .mu = 0.01});
    std::set<Index> wells;
    for (const auto& mode : result.modes.colwise()) {
      Index peak = 0;
      mode.maxCoeff(&peak);
      wells.insert(peak / points / cells / points * cells + peak / points % cells);
    }
    EXPECT_EQ(wells.size(), cells * cells);
    EXPECT_LT(result.energies.maxCoeff() - result.energies.minCoeff(), 1e-2 * -result.energies.mean());
  }
}

TEST(Operators, MayPinTheirBoundaryByAHugeDiagonal) {
  constexpr int side = 12;
  const auto on_a_line = [](int j) { return 2 - 2 * std::cos(j * std::numbers::pi / side); };
  for (const double penalty : {1e14, 1e30}) {
    SparseMatrix matrix = test::torus_grid(side, 2);
    for (int i = 0; i < side; ++i)
      matrix.coeffRef(i, i) = matrix.coeffRef(Index{i} * side, Index{i} * side) = penalty;
    const Laplacian laplacian = operator_laplacian(matrix);
    const ModesResult plain = solved(laplacian, {.count = 3, .mu = 0});
    EXPECT_NEAR(plain.energies[0], 2 * on_a_line(1), 1e-8);
    EXPECT_NEAR(plain.energies[2], on_a_line(1) + on_a_line(2), 1e-8);
    const ModesResult compressed = solved(laplacian, {.count = 3});
    EXPECT_TRUE(compressed.modes.topRows(side).isZero(0));
    EXPECT_NEAR(compressed.supports.mean(), 0.5, 0.08);
  }
}

TEST(Operators, MayHaveThousandsOfComponents) {
  const Laplacian laplacian = graph_laplacian(separate_cycles(1000, 4));
  for (const Index count : {2, 5, 300}) {
    const ModesResult result = solved_sparsely(laplacian, {.count = count, .mu = 0.05});
    EXPECT_NEAR(result.summary.objective / count, 2 * 0.05, 1e-5);  // A constant on one cycle.
    solved_sparsely(laplacian, {.count = count});
  }
}

TEST(Operators, WarnOfASupportThatCannotBeMet) {
  const ModesResult result = solved(graph_laplacian(separate_cycles(20, 30)), {.count = 3, .support = 0.5});
  ASSERT_EQ(result.summary.warnings.size(), 1);
  EXPECT_NE(result.summary.warnings[0].find("component"), std::string::npos);
}

TEST(Operators, WithHubsAreNotFactorised) {
  // Each node joins four earlier ones, in proportion to their degrees.
  constexpr int size = 4000;
  Random random(1);
  std::vector<std::pair<int, int>> edges{{0, 1}};
  for (int node = 2; node < size; ++node) {
    for (int link = 0; link < 4; ++link) {
      const auto [a, b] = edges[random.below(std::ssize(edges) - link)];
      edges.emplace_back(node, random.below(2) == 0 ? a : b);
    }
  }
  const Laplacian laplacian = graph_laplacian(graph_of(size, edges));
  ASSERT_TRUE(build_hierarchy(finest_level(laplacian.stiffness, laplacian.mass, numbers_below(size)))
                  .back()
                  .fills_in);
  const ModesResult plain = solved(laplacian, {.count = 3, .mu = 0});
  EXPECT_NEAR(plain.energies[0], 0, 1e-8);
  EXPECT_LT(plain.stationarity, 1e-3);
  EXPECT_LT(solved(laplacian, {.count = 3}).stationarity, 0.03);
}

class ManyModesOfRealMeshes : public test::RealData {};

// The references are from an engine that had a column for each mode and a start from eigenvectors.
TEST_F(ManyModesOfRealMeshes, AreAsGoodAsDenseOnes) {
  const Laplacian laplacian = mesh_laplacian(io::read_mesh(path("meshes/koala.obj")).mesh);
  const Laplacian limbed = mesh_laplacian(io::read_mesh(path("poses/michael/michael0.off")).mesh);
  EXPECT_LT(solved_sparsely(limbed, {.count = 80, .mu = 20'000}).summary.objective, 1.005 * 227887);
  EXPECT_LT(solved_sparsely(laplacian, {.count = 160, .mu = 62691.174}).summary.objective, 1.002 * 1064616);
}

}  // namespace
}  // namespace madmm
