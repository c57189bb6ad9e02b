#include <gtest/gtest.h>

#include <cmath>
#include <filesystem>

#include <madmm/madmm_mpi.h>
#include <madmm/madmm.hpp>
#include <madmm/modes_on_ranks.hpp>
#include <madmm/mpi.hpp>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "base/random.hpp"
#include "linalg/dense.hpp"
#include "problems/modes/problem.hpp"
#include "support/expect.hpp"
#include "support/operators.hpp"
#include "support/temporary_folder.hpp"

namespace madmm {
namespace {

class DividedModes : public ::testing::Test {
 protected:
  /// A host's rows of a Laplacian. Of three ranks or more, the second has none.
  struct HostRows {
    HostRows(const Laplacian& whole, const Communicator& ranks) {
      const int idle = ranks.size() > 2 ? 1 : 0;
      const auto first_of = [&](int rank) {
        return whole.mass.size() * (rank - (rank > 1 ? idle : 0)) / (ranks.size() - idle);
      };
      first = first_of(ranks.rank());
      count = first_of(ranks.rank() + 1) - first;
      for (Index i = first; i < first + count; ++i) {
        for (SparseMatrix::InnerIterator entry(whole.stiffness, i); entry; ++entry) {
          columns.push_back(entry.index());
          values.push_back(entry.value());
        }
        starts.push_back(std::ssize(columns));
        mass.push_back(whole.mass[i]);
      }
    }
    OperatorRows view() const { return {starts, columns, values, mass}; }

    Index first, count;
    std::vector<std::int64_t> starts{0}, columns;
    std::vector<double> values, mass;
  };

  Matrix whole_of(const Matrix& own) const {
    const std::vector<double> all = concatenated<double>(world, std::span(own.data(), own.size()));
    return Matrix::Map(all.data(), std::ssize(all) / own.cols(), own.cols());
  }

  /// With all rows of the modes.
  ModesResult divided(const Laplacian& whole, const ModesSettings& settings, const Options& options = {},
                      const Partitioner& partitioner = {}) const {
    ModesResult result = modes_of_rows(HostRows(whole, world).view(), settings, options, world, partitioner);
    result.modes = whole_of(result.modes);
    return result;
  }

  static void expect_alike(const ModesResult& result, const ModesResult& alone) {
    EXPECT_EQ(result.summary.warnings, alone.summary.warnings);
    EXPECT_EQ(result.summary.iterations(), alone.summary.iterations());
    EXPECT_NEAR(result.summary.objective, alone.summary.objective, 1e-6 * alone.summary.objective);
    EXPECT_TRUE(result.modes.isApprox(alone.modes, 1e-3));
  }

  /// Judges whole modes by the whole operator.
  void expect_sound(const ModesResult& result, const Matrix& modes) const {
    EXPECT_TRUE(result.summary.converged());
    EXPECT_TRUE(result.summary.warnings.empty());
    const Matrix weighted = surface.mass.asDiagonal() * modes;
    EXPECT_LT((gram(modes, weighted) - Matrix::Identity(modes.cols(), modes.cols())).cwiseAbs().maxCoeff(),
              1e-6);
    const double objective = gram(modes, symmetric_product(surface.stiffness, modes)).trace() +
                             result.mu * weighted.cwiseAbs().sum();
    EXPECT_NEAR(result.summary.objective, objective, 1e-9 * objective);
  }

  /// A file that all ranks see.
  std::string shared_file() const {
    std::string file = folder / "state";
    broadcast_text(world, file, 0);
    return file;
  }

  const MpiCommunicator world{MPI_COMM_WORLD};
  const Laplacian surface = mesh_laplacian(test::rectangle(170, 120));
  const test::TemporaryFolder folder;
};

TEST_F(DividedModes, HaveLevelsThatAreTheGalerkinProductsOfTheWhole) {
  const Laplacian larger = mesh_laplacian(test::rectangle(260, 200));
  const OperatorShare share(HostRows(larger, world).view(), 3, {}, world);
  const Hierarchy levels = ModesDomain(share, 3, {}).levels;
  const Hierarchy alone = ModesDomain(larger.stiffness, larger.mass, 3, {}, true).levels;
  ASSERT_TRUE(levels[1].is_chunked && !levels[2].is_chunked);
  for (const int depth : {0, 1}) {
    const Level& fine = levels[depth];
    const Level& coarse = levels[depth + 1];
    const auto x = Random(coarse.ranks().rank()).normal<Matrix>(coarse.size(), 2);
    const Matrix prolonged = fine.prolonged(x);
    Matrix fine_form = gram(prolonged, fine.times(prolonged));
    Matrix coarse_form = gram(x, coarse.times(x));
    fine.ranks().sum(entries_of(fine_form));
    coarse.ranks().sum(entries_of(coarse_form));
    EXPECT_TRUE(coarse_form.isApprox(fine_form, 1e-10));
  }
  ASSERT_EQ(levels[2].matrix.entries(), alone[2].matrix.entries());
  EXPECT_TRUE(levels[2].matrix.values.isApprox(alone[2].matrix.values, 1e-10));
}

TEST_F(DividedModes, AreThoseOfOneRank) {
  for (const ModesSettings& settings : {ModesSettings{.count = 5}, {.count = 48, .mu = 9000}}) {
    const ModesResult result = divided(surface, settings);
    expect_sound(result, result.modes);
    expect_alike(result, compressed_modes(surface, settings));
  }
}

TEST_F(DividedModes, LeaveOutPinnedRowsAsOneRankDoes) {
  Laplacian pinned = mesh_laplacian(test::rectangle(170, 130));
  for (Index row = 0; row < 170; ++row) pinned.stiffness.coeffRef(row, row) = 1e30;
  const ModesResult result = divided(pinned, {.count = 3, .mu = 50});
  EXPECT_TRUE(result.modes.topRows(170).isZero(0));
  expect_alike(result, compressed_modes(pinned, {.count = 3, .mu = 50}));
}

TEST_F(DividedModes, TakeAHostsPartitionEvenWithIdleRanks) {
  const ModesSettings settings{.count = 40, .mu = 7000};
  const Options options{.max_iterations = 12};
  const auto all_on = [](int rank) {
    return [=](const OperatorRows& graph) { return std::vector<int>(graph.size(), rank); };
  };
  expect_alike(divided(surface, settings, options, all_on(1)), compressed_modes(surface, settings, options));
  EXPECT_TRUE(
      test::refuses([&] { divided(surface, settings, options, all_on(world.size())); }, "the partitioner"));
}

TEST_F(DividedModes, WarnWhereOnlyTheFinestLevelCouldGiveTheStart) {
  Laplacian disordered = operator_laplacian(test::torus_grid(150, 2));
  Random random(1);
  for (Index row = 0; row < disordered.mass.size(); ++row)
    disordered.stiffness.coeffRef(row, row) += 8 * random.uniform();
  const Summary summary = divided(disordered, {.count = 3, .mu = 0.01}, {.max_iterations = 2}).summary;
  ASSERT_EQ(summary.warnings.size(), 1);
  EXPECT_NE(summary.warnings[0].find("too coarse"), std::string::npos);
}

TEST_F(DividedModes, OfAProductAreThoseOfItsMatrix) {
  const HostRows rows(surface, world);
  const auto multiply = [&](const Matrix& x, Matrix& out) {
    out = symmetric_product(surface.stiffness, whole_of(x)).middleRows(rows.first, rows.count);
  };
  ModesResult result = modes_of_product({rows.count, multiply, rows.mass}, {.count = 4, .mu = 80}, {}, world);
  result.modes = whole_of(result.modes);
  expect_sound(result, result.modes);
}

TEST_F(DividedModes, ComeBackInTheRowsOfAHost) {
  const HostRows rows(surface, world);
  const ModesResult result = modes_of_rows(rows.view(), {.count = 6, .support = 0.15}, {}, world);
  expect_sound(result, whole_of(result.modes));
  EXPECT_NEAR(result.supports.mean(), 0.15, 0.04);

  const ModesResult again =
      modes_of_rows(rows.view(), {.count = 6, .mu = result.mu, .start = result.sparse_modes}, {}, world);
  EXPECT_LT(again.summary.objective, (1 + 1e-4) * result.summary.objective);
}

TEST_F(DividedModes, AreTheSameThroughTheCApi) {
  const HostRows rows(surface, world);
  const std::vector<std::int32_t> starts(rows.starts.begin(), rows.starts.end());
  Matrix modes(rows.count, 2);
  madmm_modes_job job{};
  job.size = sizeof job;
  job.domain = MADMM_OWN_ROWS;
  job.vertex_count = rows.count;
  job.row_starts = starts.data();
  job.global_columns = rows.columns.data();
  job.values = rows.values.data();
  job.mass = rows.mass.data();
  job.count = 2;
  job.modes = modes.data();
  madmm_options options{};
  options.size = sizeof options;
  madmm_ranks* const ranks = madmm_ranks_create(MPI_COMM_WORLD);
  options.ranks = ranks;
  EXPECT_EQ(madmm_modes(MADMM_ROW_MAJOR, &job, &options, nullptr), MADMM_CONVERGED);
  madmm_ranks_destroy(ranks);
  EXPECT_TRUE(modes == modes_of_rows(rows.view(), {.count = 2}, {}, world).modes);
}

TEST_F(DividedModes, AreGatheredWithAWarningWhereTheRowsAreFew) {
  const Laplacian ring = operator_laplacian(test::ring(128, 0.5));
  const HostRows rows(ring, world);
  const ModesResult result = modes_of_rows(rows.view(), {.count = 4, .mu = 0.1}, {}, world);
  EXPECT_TRUE(result.modes ==
              compressed_modes(ring, {.count = 4, .mu = 0.1}).modes.middleRows(rows.first, rows.count));
  EXPECT_EQ(result.summary.warnings.size(), 1);
}

TEST_F(DividedModes, RefuseOnAllRanksWhatIsWrongOnOne) {
  HostRows rows(surface, world);
  const auto refused = [&](std::string_view cause) {
    return test::refuses([&] { modes_of_rows(rows.view(), {.count = 3}, {}, world); }, cause);
  };
  const bool last = world.rank() + 1 == world.size();
  if (last) rows.values.end()[-2] *= 3;
  EXPECT_TRUE(refused("not symmetric"));
  if (last) rows.columns.back() = surface.mass.size();
  EXPECT_TRUE(refused("names column"));
}

TEST_F(DividedModes, ResumeToTheBitOnTheSameRanksAndWarmOnOthers) {
  const ModesSettings settings{.count = 40, .mu = 7000};
  const Checkpoint checkpoint{.file = shared_file(), .resume = true};
  const auto up_to = [&](int iterations) {
    return Options{.max_iterations = iterations, .checkpoint = checkpoint};
  };
  divided(surface, settings, up_to(12));
  EXPECT_TRUE(divided(surface, settings, up_to(24)).modes ==
              divided(surface, settings, {.max_iterations = 24}).modes);

  const Summary whole = compressed_modes(surface, settings, up_to(30), world).summary;
  EXPECT_EQ(whole.resumed_from_iteration, 24);
  EXPECT_LT(whole.history.back().objective, 1.002 * whole.history[23].objective);
  const ModesResult last = divided(surface, settings, up_to(1000));
  EXPECT_EQ(last.summary.resumed_from_iteration, 30);
  expect_sound(last, last.modes);
}

TEST_F(DividedModes, AllStopWhenOneRankIsAskedTo) {
  for (int last = 1;; last += 1 + last) {
    int asks = 0;
    const Options options{.progress_callback = [&](const Activity& /*activity*/) {
      return world.rank() == 0 && ++asks >= last ? Control::stop : Control::proceed;
    }};
    const Summary summary = divided(surface, {.count = 3}, options).summary;
    EXPECT_EQ(sum_over(world, vote(summary.has_result)), summary.has_result ? world.size() : 0);
    if (summary.converged()) break;
    EXPECT_EQ(summary.stop_reason, StopReason::interrupted);
  }
}

}  // namespace
}  // namespace madmm
