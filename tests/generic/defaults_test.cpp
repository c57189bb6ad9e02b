#include <cmath>
#include <numbers>
#include <string>

#include "generic/fixtures.hpp"
#include "generic_suite/kinds.hpp"
#include "linalg/probing.hpp"

namespace madmm::test {
namespace {

std::vector<suite::Kind> all_kinds() {
  std::vector<suite::Kind> kinds = suite::smooth_kinds();
  for (const suite::Kind& kind : suite::nonsmooth_kinds()) kinds.push_back(kind);
  return kinds;
}

using PlantedAnswers = ::testing::TestWithParam<suite::Kind>;

TEST_P(PlantedAnswers, AreFoundAtAnyScale) {
  for (std::uint64_t seed = 10; const double scale : {1e-6, 1.0, 1e6}) {
    const suite::Instance instance = GetParam().make(scale, ++seed);
    const Result result = solve(instance.problem, {.seed = seed}, {.start = instance.start});
    EXPECT_TRUE(converged(result)) << "at scale " << scale;
    EXPECT_LT(instance.error(result), suite::bearable_error) << "at scale " << scale;
  }
}

INSTANTIATE_TEST_SUITE_P(Defaults, PlantedAnswers, ::testing::ValuesIn(all_kinds()),
                         [](const auto& kind) { return std::string(kind.param.name); });

// At this scale a descent from a random start ends in a local minimum about once in ten.
TEST(Defaults, AFrameFindsItsSpanBeforeTheTermsActOnIt) {
  const suite::Kind kind = suite::nonsmooth_kinds().front();
  ASSERT_STREQ(kind.name, "spiked_sparse_pca");
  for (std::uint64_t seed = 0; seed < 12; ++seed) {
    const suite::Instance instance = kind.make(1e8, seed);
    EXPECT_LT(instance.error(solve(instance.problem, {.seed = seed})), suite::bearable_error) << seed;
  }
}

// The lowest eigenvalues of the grid are 0, and 4 sin²(π / side) four times.
TEST(Defaults, IterationsDoNotGrowWithTheGrid) {
  for (const Index side : {16, 128}) {
    const QuadraticForm shown{torus_grid(side, 2)};
    const CostFunction hidden{[&](const Matrix& x, Matrix& gradient) { return shown.evaluate(x, gradient); }};
    for (const Part<Cost>& cost : std::vector<Part<Cost>>{shown, hidden}) {
      const Result result = solve({Grassmann{side * side, 5}, cost}, {.max_iterations = 8});
      EXPECT_TRUE(converged(result)) << side;
      EXPECT_NEAR(result.summary.objective / std::pow(4 * std::sin(std::numbers::pi / side), 2), 1, 1e-4);
    }
  }
}

TEST(Defaults, AHiddenMatrixIsRecoveredExactlyOrNotAtAll) {
  const Vector weights = gaussian(512, 1, 1).array().exp();
  const SparseMatrix h = weights.asDiagonal() * torus_grid(8, 3) * weights.asDiagonal();
  for (const Index cols : {1, 5, 16}) {
    const auto linear = [&](const Matrix& v, Matrix& out) { out = symmetric_product(h, v); };
    const SparseMatrix found = matrix_by_probing(linear, {512, cols});
    ASSERT_EQ(found.nonZeros(), h.nonZeros());
    EXPECT_LT((found - h).norm(), 1e-9 * h.norm());
    const auto cubic = [&](const Matrix& v, Matrix& out) { out = symmetric_product(h, v).array().cube(); };
    EXPECT_EQ(matrix_by_probing(cubic, {512, cols}).size(), 0);
    const auto last_column_differs = [&](const Matrix& v, Matrix& out) {
      linear(v, out);
      out.col(cols - 1) *= 2;
    };
    EXPECT_EQ(matrix_by_probing(last_column_differs, {512, cols}).size() == 0, cols > 1);
  }
}

TEST(Defaults, AGivenStartKeepsItsComponent) {
  const Matrix mirror = Eigen::Vector3d(3, 2, -1).asDiagonal();
  const Problem problem{Stiefel{3, 3}, nearness(mirror)};
  EXPECT_NEAR(determinant(solve(problem, {}, {.start = Matrix::Identity(3, 3)}).x), 1, 1e-9);
  for (std::uint64_t seed = 0; seed < 6; ++seed)
    EXPECT_NEAR(determinant(solve(problem, {.seed = seed}).x), -1, 1e-9);
}

TEST(Defaults, AProbeIsAnIterationAndComesBeforeConvergence) {
  const Problem problem{Sphere{3}, QuadraticForm{Matrix(Eigen::Vector3d(1, 2, 3).asDiagonal())}};
  const Method at_the_minimum{.start = Eigen::Vector3d(1, 0, 0)};
  EXPECT_EQ(solve(problem, {.max_iterations = 1}, at_the_minimum).summary.stop_reason,
            StopReason::iteration_limit);
  EXPECT_TRUE(converged(solve(problem, {.max_iterations = 2}, at_the_minimum)));
}

TEST(Defaults, TermsComeBackInTheUsersUnits) {
  const Vector units = Eigen::Vector4d(1e-4, 1e-4, 1e4, 1e4);
  const Matrix a = units.cwiseInverse().asDiagonal();
  const Problem problem{Euclidean{4}, least_squares(a, Eigen::Vector4d(3, 0.5, -3, 0.25)),
                        L1Norm{1, Matrix(a.diagonal())}};
  const Result result = solve(problem, {.tolerance = 1e-8});
  EXPECT_TRUE(converged(result));
  EXPECT_LT(distance(product(a, result.z), Eigen::Vector4d(2, 0, -2, 0)), 1e-6);
  EXPECT_LT(distance(units.asDiagonal() * result.terms[0].multiplier, Eigen::Vector4d(1, 0.5, -1, 0.25)),
            1e-6);
  EXPECT_LE(solve(problem, {.tolerance = 1e-6}, {.start = result}).summary.iterations(), 2);
}

// Every axis is a local minimum, and the one of the least weight is the global one.
TEST(Defaults, SeveralStartsReturnTheBestOnAnyNumberOfThreads) {
  const Problem problem{Sphere{6}, ZeroCost{}, L1Norm{1, Matrix(Vector::LinSpaced(6, 1, 1.5))}};
  const Method method{.start = Matrix(Vector::Unit(6, 5)), .starts = 24};
  const auto call = [&] { return solve(problem, {}, method).x; };
  EXPECT_NEAR(std::abs(call()(0)), 1, 1e-5);
  EXPECT_TRUE(on_threads(1, call) == on_threads(3, call));
  EXPECT_EQ(solve(problem, {.time_limit = 0}, method).summary.warnings.size(), 1);
  EXPECT_TRUE(refuses([&] { solve(problem, {}, {.starts = 0}); }, "starts"));
  EXPECT_TRUE(refuses([&] { solve(problem, {.checkpoint = {"never"}}, method); }, "checkpoint"));
}

}  // namespace
}  // namespace madmm::test
