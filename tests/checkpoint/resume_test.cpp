#include <madmm/madmm.h>

#include <cstring>
#include <fstream>
#include <set>

#include "checkpoint/file.hpp"
#include "checkpoint/fixture.hpp"
#include "generic/fixtures.hpp"
#include "match/posed.hpp"
#include "problems/embedding/planted.hpp"

namespace madmm::test {
namespace {

auto solving(const Problem& problem, const Method& method = {}) {
  return [problem, method](const Options& options) {
    const Result result = solve(problem, options, method);
    return std::pair(result.summary, Matrix(result.x));
  };
}

auto finding_modes(const Laplacian& laplacian, const ModesSettings& settings) {
  return [&laplacian, settings](const Options& options) {
    const ModesResult result = compressed_modes(laplacian, settings, options);
    return std::pair(result.summary, result.modes);
  };
}

auto matching(const Posed& posed, const MatchSettings& settings) {
  return [&posed, settings](const Options& options) {
    const MatchResult result = posed.match(settings, options);
    return std::pair(result.summary, Matrix(result.shapes.back().coordinates.rows.cast<double>()));
  };
}

/// Runs that are interrupted from the start and save at every chance, until one ends as `reference` did.
/// Returns how many that took.
template <class Run>
int runs_to_crawl(const std::string& file, const std::pair<Summary, Matrix>& reference, const Run& run) {
  const std::atomic<bool> stop = true;
  const Options options{.interrupt = &stop, .checkpoint = {.file = file, .every = 0, .resume = true}};
  for (int runs = 1; runs < 1000; ++runs) {
    const auto [summary, result] = run(options);
    if (summary.stop_reason == StopReason::interrupted) continue;
    EXPECT_TRUE(repeatable(summary) == repeatable(reference.first));
    EXPECT_TRUE(result == reference.second);
    return runs;
  }
  return -1;
}

TEST_F(Checkpoints, ASelectionOfRowsResumesBetweenItsExchanges) {
  expect_same_in_strides(2, {.max_iterations = 40},
                         solving({Stiefel{64, 3}, QuadraticForm{ring(64, 0.5)}, L21Norm{0.3}}));
}

TEST_F(Checkpoints, EverySolverResumesAtEveryIteration) {
  for (const Solver solver :
       {Solver::lbfgs, Solver::conjugate_gradients, Solver::gradient_descent, Solver::trust_regions}) {
    SCOPED_TRACE(static_cast<int>(solver));
    const Options options{.tolerance = 1e-9, .max_iterations = 25};
    expect_same_in_strides(1, options, solving(ring_modes(), {.solver = solver}));
    expect_same_in_strides(2, options,
                           solving({Stiefel{128, 4}, QuadraticForm{ring(128, 0.5)}}, {.solver = solver}));
  }
}

TEST_F(Checkpoints, APreconditionedSolveResumes) {
  const auto jacobi = [](const Matrix& /*x*/, double rho, const Matrix& v, Matrix& out) {
    out = v / (16 + rho);
  };
  expect_same_in_strides(1, {.tolerance = 1e-9, .max_iterations = 40},
                         solving(ring_modes(), {.preconditioner = jacobi}));
}

TEST_F(Checkpoints, EveryPenaltyRuleResumes) {
  for (const Penalty penalty : {Penalty::automatic(), Penalty::fixed(2), Penalty::balanced()}) {
    expect_same_in_strides(37, {.tolerance = 1e-12, .max_iterations = 320, .penalty = penalty},
                           solving(ring_modes(), {.eliminate_z = false}));
  }
}

TEST_F(Checkpoints, SeveralTermsWithMapsResume) {
  const Problem problem{Euclidean{12, 2},
                        nearness(gaussian(12, 2, 1)),
                        {Term{L1Norm{0.3}, DenseMap{gaussian(20, 12, 2)}}, Term{NuclearNorm{0.2}}}};
  expect_same_in_strides(1, {.tolerance = 1e-8}, solving(problem));
}

TEST_F(Checkpoints, ContinuationsProbesAndLearntScalesResume) {
  const Matrix y = gaussian(9, 3, 1);
  const Matrix uneven =
      Vector::LinSpaced(9, -4, 4).unaryExpr([](double e) { return std::pow(10, e); }).asDiagonal();
  for (const Problem& problem : {Problem{Stiefel{9, 3}, nearness(y), NonNegative{}},
                                 Problem{Product{Stiefel{3, 3}, 3}, nearness(y), L1Norm{0.1}},
                                 Problem{FixedRank{5, 4, 3}, nearness(y)},
                                 Problem{Stiefel{9, 3}, QuadraticForm{-uneven}, L1Norm{0.01}},
                                 Problem{Euclidean{9, 3}, least_squares(uneven, y), L1Norm{0.1}}}) {
    expect_same_in_strides(1, {.max_iterations = 40}, solving(problem));
  }
}

TEST_F(Checkpoints, PartsThatDifferOnlyAwayFromTheStartAreRefused) {
  const Method method{.start = Matrix(Matrix::Identity(3, 1))};
  const auto run = [&](const Part<Manifold>& manifold, double bound) {
    return solve({manifold, nearness(Matrix::Constant(3, 1, 8)), Box{-bound, bound}}, resuming(), method);
  };
  ASSERT_TRUE(run(Sphere{3}, 10).summary.converged());
  EXPECT_TRUE(refuses([&] { run(Euclidean{3}, 10); }, "at its last iterate"));
  std::filesystem::remove(file);
  const Summary wide = run(Euclidean{3}, 10).summary;
  ASSERT_TRUE(wide.converged());
  EXPECT_TRUE(refuses([&] { run(Euclidean{3}, 5); }, "at its last iterate"));
  EXPECT_EQ(run(Euclidean{3}, 10).summary.resumed_from_iteration, wide.iterations());
}

TEST_F(Checkpoints, ModesResume) {
  const Laplacian small = mesh_laplacian(rectangle(12, 9));
  expect_same_in_strides(1, {.max_iterations = 45}, finding_modes(small, {.count = 4}));
  expect_same_in_strides(3, {.max_iterations = 40}, finding_modes(small, {.count = 24, .mu = 5000}));
  expect_same_in_strides(23, {}, finding_modes(small, {.count = 5, .mu = 30, .starts = 3}));
  expect_same_in_strides(7, {.max_iterations = 30},
                         finding_modes(small, {.count = 4, .preset = Preset::paper}));
  const Laplacian several_levels = mesh_laplacian(rectangle(100, 80));
  expect_same_in_strides(11, {.tolerance = 1e-5, .max_iterations = 50},
                         finding_modes(several_levels, {.count = 4, .support = 0.3}));
}

TEST_F(Checkpoints, PackedModesResumeWhileTheirWindowsMove) {
  const Laplacian laplacian = mesh_laplacian(rectangle(60, 50));
  expect_same_in_strides(7, {.max_iterations = 45}, finding_modes(laplacian, {.count = 70, .mu = 15'000}));
  // This tolerance adds columns at the first review.
  expect_same_in_strides(6, {.tolerance = 1e-4, .max_iterations = 20},
                         finding_modes(laplacian, {.count = 70, .mu = 15'000}));
}

TEST_F(Checkpoints, EigenvectorsAreKeptUnlessTheToleranceFalls) {
  const Laplacian laplacian = mesh_laplacian(rectangle(40, 30));
  const auto run = finding_modes(laplacian, {.count = 4, .mu = 0});
  const Matrix fine = run({.tolerance = 1e-10}).second;
  run(resuming());
  EXPECT_TRUE(run(resuming({.tolerance = 1e-10})).second == fine);
  EXPECT_TRUE(run(resuming()).second == fine);
}

TEST_F(Checkpoints, ATournamentOfStartsGainsGroundInEveryRun) {
  const Laplacian laplacian = mesh_laplacian(rectangle(20, 15));
  const auto run = finding_modes(laplacian, {.count = 5, .support = 0.15, .starts = 6});
  const auto reference = run({});
  // Each run plays one of the six starts, and writes a result that the checkpoint must not take up.
  int searching = 0;
  Options hurried{.time_limit = 0, .checkpoint = {.file = file, .every = 0, .resume = true}};
  while (run(hurried).first.resumed_from_iteration == 0) ASSERT_LT(++searching, 20);
  EXPECT_GE(searching, 6);
  const auto resumed = run(resuming());
  EXPECT_TRUE(repeatable(resumed.first) == repeatable(reference.first));
  EXPECT_TRUE(resumed.second == reference.second);
}

TEST_F(Checkpoints, ATimeLimitDoesNotSpoilTheCoarseLevels) {
  const Laplacian laplacian = mesh_laplacian(rectangle(100, 80));
  const auto run = finding_modes(laplacian, {.count = 4, .mu = 20});
  EXPECT_EQ(run(resuming({.time_limit = 0})).first.stop_reason, StopReason::time_limit);
  const auto resumed = run(resuming());
  EXPECT_EQ(resumed.first.resumed_from_iteration, 1);
  EXPECT_TRUE(resumed.second == run({}).second);
}

TEST_F(Checkpoints, AFinerToleranceGoesOnFromTheEnd) {
  const Summary rough = solve(ring_modes(), resuming()).summary;
  const Summary fine = solve(ring_modes(), resuming({.tolerance = 1e-6})).summary;
  EXPECT_EQ(fine.resumed_from_iteration, rough.iterations());
  EXPECT_TRUE(fine.converged());
  EXPECT_LE(fine.history.back().dual_residual, 1e-6);
  EXPECT_GE(fine.history[rough.iterations()].seconds, rough.history.back().seconds);
}

TEST_F(Checkpoints, AMatchResumes) {
  const Posed posed(3, 0.2, 500);
  // The limit cuts the loop short but not the refinement, whose state must then not be taken up again.
  expect_same_in_strides(9, {.max_iterations = 30}, matching(posed, {.basis_size = 10, .refined_size = 14}));
  expect_same_in_strides(3, {.max_iterations = 8},
                         matching(posed, {.basis_size = 6, .refined_size = 0, .preset = Preset::paper}));
}

TEST_F(Checkpoints, AMatchGainsGroundInEveryRunAlsoWhileItRefines) {
  const Posed posed(3, 0.2, 500);
  const auto run = matching(posed, {.basis_size = 8, .refined_size = 12});
  const auto reference = run({});
  const int iterations = reference.first.iterations();
  const auto interrupt_near_the_end = [&](const Iteration& now) {
    return now.number + 2 < iterations ? Control::proceed : Control::stop;
  };
  run(resuming({.callback = interrupt_near_the_end}));
  // Two iterations, of which the second is followed by the first of five rounds.
  EXPECT_EQ(runs_to_crawl(file, reference, run), 6);
}

TEST_F(Checkpoints, AnEmbeddingResumes) {
  const auto embedding = [](const Planted& planted, bool table, Preset preset = Preset::tuned) {
    return [=, &planted](const Options& options) {
      const EmbeddingResult result =
          table ? planted.embed_table(options, preset) : planted.embed_list(options, preset);
      return std::pair(result.summary, result.points);
    };
  };
  // The first has several starts and a finish, and the last moves stuck points.
  const Planted small = Planted(normal_points(40, 2)).blur(0.02).spoil(0.1);
  const Planted large = Planted(normal_points(300, 3)).blur(0.01).spoil(0.1);
  const Planted sparse = Planted(normal_points(600, 2)).keep_share(0.08).blur(0.01).spoil(0.1);
  expect_same_in_strides(25, {}, embedding(small, true));
  expect_same_in_strides(3, {}, embedding(large, true));
  expect_same_in_strides(5, {.max_iterations = 20}, embedding(large, true, Preset::paper));
  expect_same_in_strides(4, {.max_iterations = 70}, embedding(sparse, false));

  Planted other = sparse;
  other.list.back().value = std::nextafter(other.list.back().value, 0);
  EXPECT_TRUE(refuses([&] { other.embed_list(resuming()); }, "distances"));
}

/// Makes the file look as if another release had written it, whose engine's part is then of no use.
void change_release(const std::string& file) {
  std::string bytes = contents(file);
  const std::string_view name = "engine/release";
  ++bytes.at(bytes.find(name) + padded(name.size()));
  CheckpointHeader header{.length = bytes.size()};
  header.checksum =
      checksum(std::as_bytes(std::span(bytes)).subspan(sizeof header), sizeof header / word_bytes);
  std::memcpy(bytes.data(), &header, sizeof header);
  std::ofstream(file, std::ios::binary) << bytes;
}

TEST_F(Checkpoints, AnotherReleaseStartsWarmFromTheStablePart) {
  const auto expect_warm = [&](const auto& run) {
    std::filesystem::remove(file);
    const Summary cold = run({}).first;
    const int saved = cold.iterations() - 2;
    run(resuming({.max_iterations = saved}));
    change_release(file);
    const std::string foreign = contents(file);
    const auto [warm, result] = run(resuming());
    EXPECT_TRUE(warm.converged());
    EXPECT_EQ(warm.resumed_from_iteration, saved);
    EXPECT_EQ(warm.history[saved - 1].objective, cold.history[saved - 1].objective);
    EXPECT_FALSE(repeatable(warm) == repeatable(cold));
    EXPECT_LT(warm.history[saved].objective, 1.1 * cold.objective);
    EXPECT_LT(warm.objective, (1 + 1e-3) * cold.objective);

    // What it saves in turn resumes to the bit.
    folder.write("state", foreign);
    run(resuming({.max_iterations = saved + 1}));
    EXPECT_TRUE(run(resuming()).second == result);
  };
  expect_warm(solving(ring_modes()));
  const Laplacian laplacian = mesh_laplacian(rectangle(100, 80));
  expect_warm(finding_modes(laplacian, {.count = 5, .mu = 100}));
  expect_warm(finding_modes(laplacian, {.count = 50, .mu = 10'000}));
  const Posed posed(3, 0.2, 500);
  expect_warm(matching(posed, {.basis_size = 8, .refined_size = 12}));
  const Planted planted = Planted(normal_points(300, 3)).blur(0.01).spoil(0.1);
  expect_warm([&](const Options& options) {
    const EmbeddingResult result = planted.embed_table(options, Preset::tuned);
    return std::pair(result.summary, result.points);
  });
}

TEST_F(Checkpoints, ModesHeedAStopAtEveryAskAndResumeToTheBit) {
  const Laplacian laplacian = mesh_laplacian(rectangle(90, 60));
  const auto run = finding_modes(laplacian, {.count = 4, .support = 0.3, .starts = 2});
  std::set<std::string> activities;
  const Matrix undisturbed = run({.progress_callback = [&](const Activity& activity) {
                               activities.emplace(activity.description);
                               return Control::proceed;
                             }}).second;
  EXPECT_GE(activities.size(), 4);
  // Threads share the asks of some loops as they come, so each activity counts its own.
  for (const std::string& chosen : activities) {
    for (int last = 1;; last += 1 + last / 2) {
      std::filesystem::remove(file);
      int asks = 0;
      const auto [summary, modes] = run(resuming({.progress_callback = [&](const Activity& activity) {
        if (activity.description == chosen || asks >= last) ++asks;
        return asks < last ? Control::proceed : Control::stop;
      }}));
      ASSERT_GE(asks, 1) << chosen;
      if (asks < last) break;
      ASSERT_LT(asks, last + 12) << chosen;
      ASSERT_TRUE(summary.stop_reason == StopReason::interrupted || modes == undisturbed) << chosen;
      ASSERT_EQ(summary.has_result, modes.allFinite());
      ASSERT_TRUE(run(resuming()).second == undisturbed) << chosen << ' ' << last;
    }
  }
}

TEST_F(Checkpoints, TheCApiResumes) {
  const Mesh mesh = rectangle(12, 9);
  Matrix modes(mesh.vertices.size(), 3);
  madmm_modes_job job{};
  job.size = sizeof job;
  job.vertex_count = modes.rows();
  job.coordinates = mesh.vertices[0].data();
  job.triangles = mesh.triangles[0].data();
  job.triangle_count = std::ssize(mesh.triangles);
  job.count = modes.cols();
  job.modes = modes.data();
  madmm_options options{};
  options.size = sizeof options;
  options.tolerance = 1e-5;
  options.max_iterations = 6;
  options.checkpoint = file.c_str();
  options.resume = 1;
  madmm_report report{};
  report.size = sizeof report;
  EXPECT_EQ(madmm_modes(MADMM_ROW_MAJOR, &job, &options, &report), MADMM_NOT_CONVERGED);
  options.max_iterations = 0;
  EXPECT_EQ(madmm_modes(MADMM_ROW_MAJOR, &job, &options, &report), MADMM_CONVERGED);
  EXPECT_EQ(report.resumed_from_iteration, 6);
  EXPECT_TRUE(modes == compressed_modes(mesh_laplacian(mesh), {.count = 3}, {.tolerance = 1e-5}).modes);
  options.seed = 1;
  EXPECT_EQ(madmm_modes(MADMM_ROW_MAJOR, &job, &options, &report), MADMM_BAD_INPUT);
}

}  // namespace
}  // namespace madmm::test
