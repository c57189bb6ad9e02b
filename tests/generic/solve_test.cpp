#include <array>
#include <cmath>
#include <future>
#include <numbers>

#include "generic/fixtures.hpp"

namespace madmm::test {
namespace {

constexpr std::array all_solvers{Solver::lbfgs, Solver::conjugate_gradients, Solver::gradient_descent,
                                 Solver::trust_regions};

Matrix soft(const Matrix& v, double bound) { return v - v.cwiseMax(-bound).cwiseMin(bound); }

TEST(Solve, FindsTheModesOfTheRingFromAnySeed) {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    const Result result = solve(ring_modes(), {.seed = seed});
    EXPECT_TRUE(converged(result));
    EXPECT_NEAR(result.summary.objective, ring_minimum, 1e-3) << "seed " << seed;
    EXPECT_LT(distance(gram(result.x, result.x), Matrix::Identity(4, 4)), 1e-13);
    EXPECT_GT((result.z.array() == 0).count(), 300);
  }
}

TEST(Solve, GetsThroughTheSlowTailOfTheRing) {
  const Result result = solve(ring_modes(), {.tolerance = 1e-8, .max_iterations = 1000});
  EXPECT_TRUE(converged(result));
  // Local minima differ by where the modes sit between the grid points.
  EXPECT_NEAR(result.summary.objective, ring_minimum, 2e-4);
  const Matrix& multiplier = result.terms[0].multiplier;
  const Matrix gradient = 2 * symmetric_product(ring(128, 0.5), result.x) + multiplier;
  EXPECT_LT(distance(gradient, product(result.x, gram(gradient, result.x))), 1e-7);
  EXPECT_LT(distance(soft(result.x + multiplier, 0.1), result.x), 1e-7);
}

TEST(Solve, EverySolverMinimisesASmoothProblem) {
  // The eigenvalues of the ring are 2c(1 − cos(2πj / n)) / h², for j = 0, ±1, ….
  const double lowest_three = 4 * (1 - std::cos(2 * std::numbers::pi / 24)) * std::pow(24 / 50.0, 2);
  const QuadraticForm exact{ring(24, 1)};
  const CostFunction no_hessian{[&](const Matrix& x, Matrix& g) { return exact.evaluate(x, g); }};
  for (const Solver solver : all_solvers) {
    for (const Part<Cost>& cost : std::vector<Part<Cost>>{exact, no_hessian}) {
      const Result result = solve({Grassmann{24, 3}, cost}, {.tolerance = 1e-10}, {.solver = solver});
      EXPECT_TRUE(converged(result)) << static_cast<int>(solver);
      EXPECT_NEAR(result.summary.objective, lowest_three, 1e-13);
      EXPECT_TRUE(solver != Solver::trust_regions || result.summary.iterations() < 25);
    }
  }
}

/// ½ Σ dᵢ(xᵢ − targetᵢ)², with d from 1 to 1,000.
class StiffCost : public ::testing::Test {
 protected:
  const Vector diagonal = Vector::LinSpaced(60, 0, 3).unaryExpr([](double e) { return std::pow(10, e); });
  const Matrix target = gaussian(60, 1, 1);
  int calls = 0;
  const CostFunction stiff{[this](const Matrix& x, Matrix& gradient) {
    ++calls;
    gradient = diagonal.cwiseProduct(x - target);
    return dot(gradient, x - target) / 2;
  }};
};

TEST_F(StiffCost, EverySolverGainsFromAPreconditioner) {
  const auto inverse = [&](const Matrix&, double, const Matrix& v, Matrix& out) {
    out = 7 * v.cwiseQuotient(diagonal);
  };
  for (const Solver solver : all_solvers) {
    solve({Euclidean{60}, stiff}, {.tolerance = 1e-8, .max_iterations = 500}, {.solver = solver});
    const int plain_calls = std::exchange(calls, 0);
    const Result result =
        solve({Euclidean{60}, stiff}, {.tolerance = 1e-8}, {.solver = solver, .preconditioner = inverse});
    EXPECT_LT(distance(result.x, target), 1e-6);
    EXPECT_LT(std::exchange(calls, 0), plain_calls / 3) << static_cast<int>(solver);
  }
}

// With μ‖x‖₁, the minimiser is the target thresholded by μ / dᵢ.
TEST_F(StiffCost, EverySolverFindsAClosedFormWithAPreconditioner) {
  const auto inverse = [&](const Matrix&, double rho, const Matrix& v, Matrix& out) {
    out = v.array() / (diagonal.array() + rho);
  };
  const Matrix expected = soft(diagonal.cwiseProduct(target), 5).cwiseQuotient(diagonal);
  for (const Solver solver : all_solvers) {
    const Result result = solve({Euclidean{60}, stiff, L1Norm{5}}, {.tolerance = 1e-10},
                                {.solver = solver, .preconditioner = inverse});
    EXPECT_TRUE(converged(result)) << static_cast<int>(solver);
    EXPECT_LT(distance(result.z, expected), 1e-6) << static_cast<int>(solver);
  }
}

// On the sphere ½‖x − y‖² is linear, so the minimiser is y thresholded and scaled.
TEST(Solve, EveryMethodAndPenaltyFindsAClosedForm) {
  const Matrix y = gaussian(30, 1, 1);
  const Problem problem{Sphere{30}, nearness(y), L1Norm{0.8}};
  for (const Solver solver : all_solvers) {
    for (const bool eliminate : {true, false}) {
      for (const Penalty penalty : {Penalty::automatic(), Penalty::balanced(), Penalty::fixed(20)}) {
        const Result result = solve(problem, {.tolerance = 1e-9, .penalty = penalty},
                                    {.solver = solver, .eliminate_z = eliminate});
        EXPECT_TRUE(converged(result)) << static_cast<int>(solver) << eliminate;
        EXPECT_LT(distance(result.z, soft(y, 0.8).normalized()), 1e-7);
      }
    }
  }
}

TEST(Solve, SumsTermsWhoseMapsHaveOtherUnits) {
  const Matrix y = gaussian(20, 2, 1);
  const Problem problem{Euclidean{20, 2},
                        nearness(y),
                        {{L1Norm{0.3}}, {Box{0, 1e6}, DenseMap{1e6 * Matrix::Identity(20, 20)}}}};
  const Result result = solve(problem, {.tolerance = 1e-8});
  const Matrix expected = soft(y, 0.3).cwiseMax(0).cwiseMin(1);
  EXPECT_TRUE(converged(result));
  EXPECT_LT(distance(result.x, expected), 1e-6);
  EXPECT_NEAR(result.summary.objective, (expected - y).squaredNorm() / 2 + 0.3 * expected.sum(), 1e-6);
  EXPECT_LT((result.x - y + result.terms[0].multiplier + 1e6 * result.terms[1].multiplier).norm(), 1e-6);
}

TEST(Solve, MeetsTheOptimalityConditionsOfALassoAtAnyScale) {
  const Matrix a = gaussian(30, 60, 1);
  for (const double scale : {1e-9, 1.0, 1e9}) {
    const Matrix b = scale * gaussian(30, 1, 2);
    const Result result = solve({Euclidean{60}, least_squares(a, b), L1Norm{2 * scale}}, {.tolerance = 1e-8});
    EXPECT_TRUE(converged(result)) << scale;
    const Matrix step = result.z - gram(a, product(a, result.z) - b);
    EXPECT_LT(distance(soft(step, 2 * scale), result.z), 1e-5 * scale);
  }
}

TEST(Solve, ReachesSolutionsWithoutASizeOfTheirOwn) {
  const Matrix y = gaussian(10, 1, 1);
  for (const Problem& at_zero :
       {Problem{Euclidean{10}, nearness(y), L1Norm{100}}, Problem{Euclidean{10}, ZeroCost{}, L1Norm{}},
        Problem{Euclidean{10}, nearness(0 * y)}}) {
    const Result result = solve(at_zero);
    EXPECT_TRUE(converged(result));
    EXPECT_LT(result.x.norm(), 1e-8);
  }
  const Result from_zero =
      solve({Euclidean{10}, ZeroCost{}, Offset{Huber{1, 1}, y}}, {.tolerance = 1e-8}, {.start = 0 * y});
  EXPECT_TRUE(converged(from_zero));
  EXPECT_LT(distance(from_zero.x, y), 1e-6);

  const Result feasible = solve({Sphere{10}, ZeroCost{}, NonNegative{}});
  EXPECT_TRUE(converged(feasible));
  EXPECT_GT(feasible.x.minCoeff(), -1e-3);
  EXPECT_TRUE(converged(solve({Grassmann{3, 3}, QuadraticForm{gaussian(3, 3, 1)}})));
}

TEST(Solve, IsNotMisledByAShiftOfTheOperator) {
  const SparseMatrix shifted = ring(128, 0.5) + 1e4 * sparse_identity(128);
  const Result result = solve({Stiefel{128, 4}, QuadraticForm{shifted}, L1Norm{0.1}}, {.tolerance = 1e-4});
  EXPECT_TRUE(converged(result));
  EXPECT_NEAR(result.summary.objective - 4e4, ring_minimum, 2e-3);
}

// tr(SX) − log det X is least at the inverse of S.
TEST(Solve, InvertsAMatrixOnThePositiveDefiniteCone) {
  const Matrix s = 1e4 * gram(gaussian(12, 8, 1), gaussian(12, 8, 1));
  const CostFunction likelihood{[&](const Matrix& x, Matrix& gradient) {
    const auto [values, axes] = symmetric_eigenpairs(x);
    gradient = s - product(axes * values.cwiseInverse().asDiagonal(), axes.transpose());
    return dot(s, x) - values.array().log().sum();
  }};
  for (const Solver solver : all_solvers) {
    const Result result = solve({PositiveDefinite{8}, likelihood}, {.tolerance = 1e-9}, {.solver = solver});
    EXPECT_LT(distance(product(s, result.x), Matrix::Identity(8, 8)), 1e-6) << static_cast<int>(solver);
  }
}

TEST(Solve, StepsBackFromOutsideTheDomainOfTheCost) {
  const CostFunction barrier{[](const Matrix& x, Matrix& gradient) {
    gradient = 100 - x.array().inverse();
    return x.minCoeff() > 0 ? (100 * x.array() - x.array().log()).sum() : INFINITY;
  }};
  for (const Solver solver : all_solvers) {
    const Result result = solve({Euclidean{2}, barrier}, {.tolerance = 1e-8},
                                {.start = Eigen::Vector2d(1, 3), .solver = solver});
    EXPECT_LT(distance(result.x, Eigen::Vector2d(0.01, 0.01)), 1e-8) << static_cast<int>(solver);
  }
  EXPECT_TRUE(refuses([&] { solve({Euclidean{50}, barrier}); }, "the cost is infinite at the start"));
}

TEST(Solve, WarmStartKeepsThePointAndTheMultipliers) {
  const Result cold = solve(ring_modes(), {.tolerance = 1e-6});
  const Result again = solve(ring_modes(), {.tolerance = 1e-5}, {.start = cold});
  EXPECT_TRUE(converged(again));
  EXPECT_LE(again.summary.iterations(), 2);
  EXPECT_LT(distance(again.x, cold.x), 1e-5);
}

TEST(Solve, StopsAtItsLimitsOnTheManifold) {
  const auto third = [](const Iteration& i) { return i.number == 3 ? Control::stop : Control::proceed; };
  const Result stopped = solve(ring_modes(), {.callback = third});
  EXPECT_EQ(stopped.summary.stop_reason, StopReason::interrupted);
  EXPECT_EQ(stopped.summary.iterations(), 3);
  EXPECT_LT(distance(gram(stopped.x, stopped.x), Matrix::Identity(4, 4)), 1e-13);
  EXPECT_EQ(solve(ring_modes(), {.time_limit = 0}).summary.stop_reason, StopReason::time_limit);
}

// A huge penalty freezes the iterates, with A(X) = Z and no change in Z.
TEST(Solve, NeverTakesAFrozenPointForASolution) {
  const Result result =
      solve(ring_modes(), {.max_iterations = 50, .penalty = Penalty::fixed(1e12)}, {.eliminate_z = false});
  EXPECT_FALSE(result.summary.converged());
}

TEST(Solve, NeverConvergesWithoutASolution) {
  const Problem infeasible{Sphere{4}, ZeroCost{}, Box{2, 3}};
  const Problem unbounded{Euclidean{4}, QuadraticForm{-Matrix::Identity(4, 4)}, L1Norm{0.1}};
  for (const Problem& problem : {infeasible, unbounded}) {
    const Summary summary = solve(problem).summary;
    EXPECT_EQ(to_string(summary.stop_reason), "diverged");
    EXPECT_EQ(summary.warnings.size(), 1);
  }
}

TEST(Solve, GivesTheSameBitsOnAnyNumberOfThreads) {
  const Problem problem{Stiefel{8000, 3}, QuadraticForm{torus_grid(20, 3)}, L1Norm{0.01}};
  const auto call = [&] { return solve(problem, {.max_iterations = 3}).x; };
  EXPECT_TRUE(on_threads(1, call) == on_threads(3, call));
}

TEST(Solve, RunsTwiceAtOnceOnOneProblem) {
  const Problem problem = ring_modes();
  auto other = std::async(std::launch::async, [&] { return solve(problem); });
  const Result mine = solve(problem);
  EXPECT_TRUE(other.get().x == mine.x);
}

}  // namespace
}  // namespace madmm::test
