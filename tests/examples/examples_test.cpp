#include <gtest/gtest.h>

#include <cmath>

#include "files.hpp"
#include "linalg/dense.hpp"
#include "planted.hpp"
#include "support/data.hpp"
#include "support/expect.hpp"
#include "support/program.hpp"

namespace examples {
namespace {

namespace test = madmm::test;

::testing::AssertionResult within(const Trial& trial, double error) {
  return ::testing::AssertionResult(trial.summary.converged() && std::abs(trial.error) <= error)
         << to_string(trial.summary.stop_reason) << "; " << trial.report << ": " << trial.error;
}

void expect_recovery(Trial (*planted)(const Options&, double)) {
  EXPECT_TRUE(within(planted({}, 1), 1e-3));
  for (std::uint64_t seed = 1; const double scale : {1e-6, 1.0, 1e6}) {
    EXPECT_TRUE(within(planted({.tolerance = 1e-6, .seed = seed++}, scale), 1e-5)) << "at scale " << scale;
  }
}

TEST(Examples, SynchronisationRecoversTheRotations) { expect_recovery(planted_synchronisation); }
TEST(Examples, CompletionRecoversTheMatrix) { expect_recovery(planted_completion); }
TEST(Examples, RobustPcaRecoversTheSubspace) { expect_recovery(planted_robust_pca); }
TEST(Examples, PhaseRetrievalRecoversTheSignal) { expect_recovery(planted_phase_retrieval); }

TEST(Examples, SparsePcaFindsTheSupport) {
  for (std::uint64_t seed = 0; seed < 3; ++seed) EXPECT_TRUE(within(planted_sparse_pca({.seed = seed}), 0));
}

TEST(Examples, CorrelationFindsTheRank) {
  for (std::uint64_t seed = 0; seed < 3; ++seed) EXPECT_TRUE(within(planted_correlation({.seed = seed}), 0));
}

TEST(Examples, CoupledViewsBeatEachSingleOne) {
  for (std::uint64_t seed = 0; seed < 3; ++seed)
    EXPECT_TRUE(within(planted_multi_view({.seed = seed}), 0.25));
}

TEST(Examples, ProgramRunsThemAllAndRefusesAMissingFile) {
  EXPECT_TRUE(test::run({MADMM_EXAMPLES}).exited(0));
  EXPECT_TRUE(test::run({MADMM_EXAMPLES, "synchronise", "missing.g2o"}).exited(2));
}

double misfit(const PoseGraph& graph, const Matrix& r) {
  double sum = 0;
  for (const auto& [i, j, rij, weight] : graph.edges)
    sum += (r.block<3, 3>(3 * i, 0) - rij * r.block<3, 3>(3 * j, 0)).norm();
  return sum;
}

TEST(Examples, PoseGraphsReadInTheirConvention) {
  const test::TemporaryFolder folder;
  // Quarter turns about x and then about the new z.
  const std::string vertices =
      "VERTEX_SE3:QUAT 4 0 0 0 0.70710678 0 0 0.70710678\nVERTEX_SE3:QUAT 9 1 0 0 0.5 -0.5 0.5 0.5\n";
  const auto read = [&](const std::string& edge) {
    return read_pose_graph(folder.write("a.g2o", vertices + edge));
  };
  const PoseGraph graph = read("EDGE_SE3:QUAT 4 9 1 0 0 0 0 0.70710678 0.70710678 1 0 0\n");
  EXPECT_EQ(graph.count(), 2);
  EXPECT_LT(misfit(graph, graph.estimate), 1e-7);
  EXPECT_TRUE(test::refuses([&] { read("EDGE_SE3:QUAT 4 5 1 0 0 0 0 0 1"); }, "line 3: no VERTEX"));
  EXPECT_TRUE(test::refuses([&] { read("EDGE_SE3:QUAT 4 9 1 0 0 0"); }, "line 3"));
  EXPECT_TRUE(test::refuses([&] { read("EDGE_SE2 4 9 1 0 0"); }, "3-D"));
}

using RealExamples = test::RealData;

TEST_F(RealExamples, PitpropsHasSparseComponents) {
  const Matrix correlation = read_covariance(path("matrices/pitprops.txt"));
  const Result result = sparse_pca(correlation, 6, 0.5);
  EXPECT_TRUE(result.summary.converged());
  // The first six principal components have 78 loadings, and explain 11.31 of the variance of 13.
  EXPECT_LE((result.z.array() != 0).count(), 26);
  EXPECT_GT(madmm::gram(result.x, madmm::product(correlation, result.x)).trace(), 0.85 * 11.31);
}

// The optima are for unit weights.
TEST_F(RealExamples, RotationAveragingReachesTheOptimumFromARandomStart) {
  for (const auto& [name, optimum] : {std::pair("pose_graphs/parking-garage.g2o", 0.002584),
                                      std::pair("pose_graphs/sphere2500.g2o", 8.866)}) {
    const PoseGraph graph = read_pose_graph(path(name));
    const Result result = average_rotations(graph.count(), graph.edges);
    EXPECT_TRUE(result.summary.converged()) << name;
    EXPECT_NEAR(result.summary.objective / optimum, 1, 1e-3) << name;
  }
}

TEST_F(RealExamples, PoseGraphsFitBetterThanTheirOwnEstimates) {
  for (const char* name : {"pose_graphs/smallGrid3D.g2o", "pose_graphs/parking-garage.g2o"}) {
    const PoseGraph graph = read_pose_graph(path(name));
    const Result result = synchronise(graph.count(), graph.edges, {}, graph.estimate);
    EXPECT_TRUE(result.summary.converged()) << name;
    EXPECT_NEAR(result.summary.objective, misfit(graph, result.x), 1e-9);
    EXPECT_LT(result.summary.objective, 0.5 * misfit(graph, graph.estimate)) << name;
  }
}

}  // namespace
}  // namespace examples
