#include <gtest/gtest.h>

#include <cmath>
#include <stdexcept>

#include <madmm/madmm.hpp>
#include <madmm/mpi.hpp>

#include "base/collective.hpp"
#include "distributed/schroedinger.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/gaussian.hpp"
#include "support/expect.hpp"
#include "support/temporary_folder.hpp"

namespace madmm {
namespace {

constexpr Index grid_side = 8;

/// Solves on `comm` and alone, and compares this rank's rows.
void expect_serial_orbitals(MPI_Comm comm, double mu) {
  const Options options{.tolerance = 1e-5};
  const Result serial = examples::localised_orbitals(grid_side, 8, mu, MPI_COMM_SELF, options);
  const Result shared = examples::localised_orbitals(grid_side, 8, mu, comm, options);
  const examples::Slab slab(grid_side, comm);
  EXPECT_TRUE(shared.summary.converged());
  EXPECT_EQ(shared.summary.iterations(), serial.summary.iterations());
  EXPECT_NEAR(shared.summary.objective, serial.summary.objective, 1e-9);
  EXPECT_LT((shared.x - serial.x.middleRows(slab.first_row(), slab.rows())).norm(), 1e-9);
}

class DistributedRows : public ::testing::Test {
 protected:
  /// Of 12 rows, rank 0 owns none, and the others share them.
  Index first(int rank) const { return rank == 0 ? 0 : 12 * (rank - 1) / (world.size() - 1); }
  Index rows() const { return first(world.rank() + 1) - first(world.rank()); }
  Matrix mine(const Matrix& all) const { return all.middleRows(first(world.rank()), rows()); }

  static CostFunction linear(const Matrix& slope) {
    return CostFunction{[slope](const Matrix& x, Matrix& gradient) { return dot(x, gradient = slope); }};
  }

  const MpiCommunicator world{MPI_COMM_WORLD};
  const Matrix slope = gaussian_rows({12, 3}, 5);
};

TEST_F(DistributedRows, GiveTheSerialOrbitalsUpToRounding) { expect_serial_orbitals(MPI_COMM_WORLD, 0.1); }

TEST_F(DistributedRows, ResumeToTheSameBitsAndRefuseOtherRanks) {
  const test::TemporaryFolder folder;
  std::string file = folder / "state";
  broadcast_text(world, file, 0);
  const Problem problem{Stiefel{rows(), 3, world}, linear(mine(slope)), L1Norm{0.3}};
  const Result undisturbed = solve(problem, {.tolerance = 1e-8});
  ASSERT_GT(undisturbed.summary.iterations(), 5);

  solve(problem, {.tolerance = 1e-8, .max_iterations = 5, .checkpoint = {file}});
  const Options resume{.tolerance = 1e-8, .checkpoint = {.file = file, .resume = true}};
  const Result resumed = solve(problem, resume);
  EXPECT_EQ(resumed.summary.resumed_from_iteration, 5);
  EXPECT_EQ(resumed.summary.iterations(), undisturbed.summary.iterations());
  EXPECT_EQ(resumed.x, undisturbed.x);

  const Problem changed{Stiefel{rows(), 3, world}, linear(mine(slope) * (world.rank() == 1 ? 2 : 1)),
                        L1Norm{0.3}};
  EXPECT_TRUE(test::refuses([&] { solve(changed, resume); }, "cost on rank 1"));
  if (world.rank() == 0) {
    EXPECT_TRUE(test::refuses(
        [&] {
          solve({Stiefel{12, 3}, linear(slope), L1Norm{0.3}}, resume);
        },
        "\"ranks\""));
  }
}

TEST_F(DistributedRows, SolveOnTwoSubCommunicatorsAtOnce) {
  const int colour = world.rank() % 2;
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, colour, 0, &half);
  expect_serial_orbitals(half, colour == 0 ? 0.1 : 0.2);
  MPI_Comm_free(&half);
}

TEST_F(DistributedRows, ServeEverySolverAndManifoldWithAnEmptyRank) {
  const std::vector<std::pair<Part<Manifold>, Part<Manifold>>> manifolds{
      {Stiefel{12, 3}, Stiefel{rows(), 3, world}},
      {Oblique{12, 3}, Oblique{rows(), 3, Groups::rows, world}},
      {Oblique{12, 3, Groups::columns}, Oblique{rows(), 3, Groups::columns, world}}};
  for (const auto& [whole, part] : manifolds) {
    const Problem shared{part, linear(mine(slope)), L1Norm{0.2}};
    const Verdict verdict = check(shared);
    EXPECT_TRUE(verdict) << verdict.message;
    for (const Solver solver : {Solver::lbfgs, Solver::conjugate_gradients, Solver::trust_regions}) {
      const Result serial =
          solve({whole, linear(slope), L1Norm{0.2}}, {.tolerance = 1e-9}, {.solver = solver});
      const Result result = solve(shared, {.tolerance = 1e-9}, {.solver = solver});
      EXPECT_TRUE(result.summary.converged());
      EXPECT_LT((result.x - mine(serial.x)).norm(), 1e-6);
    }
  }
  EXPECT_TRUE(check_manifold(Grassmann{rows(), 3, world}));
}

// The points that each rank holds were turned by one rotation, and all but a few are exact.
TEST_F(DistributedRows, FindARotationThatAllRanksShare) {
  const Matrix turn = Rotations{3}.random_point(3);
  const Matrix points = gaussian_rows({30, 3}, 10 + world.rank());
  Matrix seen = points * turn;
  seen.topRows(3).setConstant(5);
  const Problem problem{Shared{Rotations{3}, world}, ZeroCost{}, Offset{L21Norm{}, seen}, DenseMap{points}};
  const Verdict verdict = check(problem);
  EXPECT_TRUE(verdict) << verdict.message;
  const Result result = solve(problem, {.tolerance = 1e-8});
  EXPECT_TRUE(result.summary.converged());
  EXPECT_LT((result.x - turn).norm(), 1e-6);
}

// ‖X − AQ‖² + ‖Q − B‖² over unit rows X and an orthogonal Q is zero at the planted pair.
TEST_F(DistributedRows, JoinASharedFactorInAProduct) {
  const Matrix a = mine(Oblique{12, 3}.random_point(1));
  const Product manifold{Oblique{rows(), 3, Groups::rows, world}, Shared{Stiefel{3, 3}, world}};
  for (const double sign : {1, -1}) {
    const Matrix b = sign * Rotations{3}.random_point(2);
    const CostFunction misfit{[&](const Matrix& x, Matrix& gradient) {
      const Matrix gap = manifold.factor(x, 0) - a * manifold.factor(x, 1);
      const Matrix pull = (world.rank() == 0 ? 1 : 0) * (manifold.factor(x, 1) - b);
      manifold.factor(gradient, 0) = 2 * gap;
      manifold.factor(gradient, 1) = 2 * (pull - a.transpose() * gap);
      return gap.squaredNorm() + pull.squaredNorm();
    }};
    const Result result = solve({manifold, misfit});
    EXPECT_TRUE(result.summary.converged());
    EXPECT_LT((manifold.factor(result.x, 0) - a * b).norm(), 1e-6);
    Matrix first = manifold.factor(result.x, 1);
    world.broadcast(std::as_writable_bytes(entries_of(first)), 0);
    EXPECT_EQ(first, manifold.factor(result.x, 1));
    EXPECT_LT((first - b).norm(), 1e-6);
  }
  EXPECT_TRUE(test::refuses([&] { Product{Stiefel{rows(), 3, world}, Rotations{3}}; }, "Shared"));
  EXPECT_TRUE(test::refuses([&] { Shared(Sphere{2 + world.rank()}, world); }, "agree on the rows"));
  EXPECT_TRUE(test::refuses([&] { Shared(Sphere{2, world}, world); }, "of its own"));
}

TEST_F(DistributedRows, ShareStartsAndAllGetTheBest) {
  const Problem problem{Sphere{6}, ZeroCost{}, L1Norm{1, Matrix(Vector::LinSpaced(6, 1, 1.5))}};
  for (const int starts : {2, 7}) {
    const Result alone = solve(problem, {}, {.starts = starts});
    const Result shared = solve(problem, {}, {.starts = starts, .start_ranks = &world});
    EXPECT_EQ(shared.x, alone.x);
    EXPECT_EQ(shared.terms[0].multiplier, alone.terms[0].multiplier);
    EXPECT_EQ(shared.summary.iterations(), alone.summary.iterations());
  }
}

TEST_F(DistributedRows, StayInStepWhenAFactorFailsOnOneRank) {
  struct Failing final : Euclidean {
    using Euclidean::Euclidean;
    void project(const Matrix& /*x*/, Matrix& /*v*/) const override {
      if (ranks().rank() == 1) throw InputError("only here");
    }
  };
  const Product product{Failing{rows(), 3, world}, Stiefel{rows(), 3, world}};
  EXPECT_TRUE(test::refuses([&] { solve({product, ZeroCost{}, L1Norm{}}); }, "only here"));
}

TEST_F(DistributedRows, FailTogetherWhenOneRankDoes) {
  const bool culprit = world.rank() == world.size() - 1;
  const auto solve_with = [&](const std::function<void(Matrix&)>& spoil) {
    int calls = 0;
    const CostFunction cost{[&](const Matrix& x, Matrix& gradient) {
      const double value = dot(x, gradient = mine(slope));
      if (culprit && ++calls > 8) spoil(gradient);
      return value;
    }};
    solve({Stiefel{rows(), 3, world}, cost, L1Norm{0.2}});
  };
  EXPECT_TRUE(test::refuses([&] { solve_with([](Matrix& g) { g(0) = NAN; }); }, "gradient returned NaN"));
  EXPECT_TRUE(test::refuses([&] { solve_with([](Matrix& g) { g.resize(1, 1); }); }, "the cost: it returned"));
  EXPECT_THROW(solve_with([](Matrix&) { throw std::range_error("the host's"); }), std::runtime_error);

  const Problem problem{Stiefel{rows(), 3, world}, ZeroCost{}, L1Norm{}};
  const Matrix start = culprit ? Matrix::Ones(1, 1) : mine(slope);
  EXPECT_TRUE(test::refuses([&] { solve(problem, {}, {.start = start}); }, "the start: it is 1 x 1"));
  EXPECT_TRUE(test::refuses(
      [&] {
        solve({problem.manifold, ZeroCost{}, NuclearNorm{}});
      },
      "all rows at once"));
  EXPECT_TRUE(test::refuses([&] { Stiefel(rows(), culprit ? 2 : 3, world); }, "agree on its columns"));
}

}  // namespace
}  // namespace madmm
