#include <madmm/madmm_mpi.h>

#include <gtest/gtest.h>

#include <array>
#include <string>
#include <vector>

#include <madmm/mpi.hpp>

#include "support/operators.hpp"

namespace madmm {
namespace {

/// Calls of the C API on all ranks, of which the last is the odd one.
class CRanks : public ::testing::Test {
 protected:
  CRanks() {
    options.size = sizeof options;
    options.ranks = ranks;
    report.size = sizeof report;
  }
  ~CRanks() override { madmm_ranks_destroy(ranks); }

  template <class Function, class Job>
  int call(Function* function, Job job) {
    job.size = sizeof job;
    return function(MADMM_ROW_MAJOR, &job, &options, &report);
  }
  bool says(std::string_view words) const {
    return std::string(report.message).find(words) != std::string::npos;
  }

  /// Without a cost or terms, on `rows` rows of this rank.
  madmm_problem problem(Index rows) {
    madmm_problem result{};
    result.rows = rows;
    result.cols = 1;
    result.x = rows > 0 ? x.data() : nullptr;
    return result;
  }

  /// Two sheets, of which the second has an unused vertex.
  madmm_match_job match() {
    sheets[1].vertices.push_back({9, 9, 9});
    for (int i = 0; i < 2; ++i) {
      shapes[i] = {sizeof(madmm_shape),
                   sheets[i].vertices[0].data(),
                   std::ssize(sheets[i].vertices),
                   sheets[i].triangles[0].data(),
                   std::ssize(sheets[i].triangles),
                   nullptr,
                   0};
    }
    madmm_match_job job{};
    job.shapes = shapes.data();
    job.shape_count = 2;
    job.basis_size = 5;
    job.refined_size = -1;
    return job;
  }

  const MpiCommunicator world{MPI_COMM_WORLD};
  const bool odd = world.rank() == world.size() - 1;
  madmm_ranks* const ranks = madmm_ranks_create(MPI_COMM_WORLD);
  madmm_options options{};
  madmm_report report{};
  std::array<double, 4> x{};
  std::array<Mesh, 2> sheets{test::rectangle(9, 7), test::rectangle(9, 6)};
  std::array<madmm_shape, 2> shapes{};
};

TEST_F(CRanks, AllRefuseTheBadArgumentOfOne) {
  madmm_problem copies = problem(odd ? 3 : 4);
  copies.copies = 2;
  EXPECT_EQ(call(madmm_solve, copies), MADMM_BAD_INPUT);
  EXPECT_TRUE(says("3 rows of X do not make 2 copies"));

  std::vector<double> values(sheets[0].vertices.size());
  madmm_modes_job modes{};
  modes.vertex_count = std::ssize(values);
  modes.coordinates = sheets[0].vertices[0].data();
  modes.triangles = sheets[0].triangles[0].data();
  modes.triangle_count = std::ssize(sheets[0].triangles);
  modes.count = 1;
  modes.modes = odd ? nullptr : values.data();
  EXPECT_EQ(call(madmm_modes, modes), MADMM_BAD_INPUT);
  EXPECT_TRUE(says("modes is NULL"));

  const std::array<std::int32_t, 2> pair{0, 1};
  std::vector<std::int32_t> map(values.size());
  std::int32_t* const maps = map.data();
  madmm_match_job job = match();
  job.map_pairs = pair.data();
  job.map_count = 1;
  job.maps = odd ? nullptr : &maps;
  EXPECT_EQ(call(madmm_match, job), MADMM_BAD_INPUT);
  EXPECT_TRUE(says("maps[0] is NULL"));

  options.tolerance = odd ? -1 : 0;
  EXPECT_EQ(call(madmm_solve, problem(4)), MADMM_BAD_INPUT);
}

TEST_F(CRanks, AllReportTheFailedCallbackOfOne) {
  madmm_problem failing = problem(4);
  if (odd) failing.cost = [](void*, const double*, double*, double*) { return 7; };
  EXPECT_EQ(call(madmm_solve, failing), MADMM_CALLBACK_FAILED);
  EXPECT_TRUE(says("the callback cost returned 7"));
}

TEST_F(CRanks, ARankWithoutRowsNeedsNoStart) {
  madmm_problem started = problem(odd ? 0 : 4);
  x = {1, 2, 3, 4};
  started.start = started.x;
  EXPECT_EQ(call(madmm_solve, started), MADMM_CONVERGED) << report.message;
  EXPECT_EQ(x[3], 4);
}

TEST_F(CRanks, AllReportTheRepairsOfEveryShape) {
  EXPECT_EQ(call(madmm_match, match()), MADMM_CONVERGED);
  EXPECT_TRUE(says("shapes[1]: Vertices in no triangle")) << report.message;
}

TEST_F(CRanks, HugeWeightsEndAMatchAlsoOnRanksWithoutShapes) {
  options.paper_preset = 1;
  options.max_iterations = 3;
  options.rho = 1e200;  // No step moves X.
  madmm_match_job job = match();
  EXPECT_EQ(call(madmm_match, job), MADMM_NOT_CONVERGED) << report.message;
  const double mu = 1e308;  // The gradient overflows, and the X-step throws.
  job.mu = &mu;
  EXPECT_EQ(call(madmm_match, job), MADMM_BAD_INPUT) << report.message;
}

}  // namespace
}  // namespace madmm
