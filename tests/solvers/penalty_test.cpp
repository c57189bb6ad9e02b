#include <gtest/gtest.h>

#include <vector>

#include "solvers/penalty/continuation.hpp"
#include "solvers/penalty/cycle_watch.hpp"
#include "solvers/penalty/hardening.hpp"
#include "solvers/penalty/multiplier_rule.hpp"
#include "solvers/penalty/penalty_pace.hpp"

namespace madmm {
namespace {

Progress at(double primal, double dual) { return {.primal = primal, .dual = dual}; }

/// The iterations, of 200, after which a watch sees a cycle in residuals that decay by this factor each.
std::vector<int> cycles_of(double decay, double dual_ratio) {
  CycleWatch watch({.window = 10, .stalled_level = 0.95, .most_dual_ratio = 2});
  std::vector<int> ends;
  double primal = 1;
  for (int count = 1; count <= 200; ++count, primal *= decay) {
    if (watch.record(primal, dual_ratio * primal)) ends.push_back(count);
  }
  return ends;
}

TEST(CycleWatch, WaitsLongerEachTimeThatADoublingHasNotHelped) {
  EXPECT_EQ(cycles_of(1, 1), (std::vector<int>{20, 30, 50, 90, 170}));
}

TEST(CycleWatch, SeesNoCycleInASlowDescent) {
  EXPECT_TRUE(cycles_of(0.99, 1).empty());
  EXPECT_TRUE(cycles_of(1, 3).empty());
}

TEST(CycleWatch, NeedsTwoWindowsAfterARestart) {
  CycleWatch watch({.window = 1, .stalled_level = 0.95, .most_dual_ratio = 2});
  EXPECT_FALSE(watch.record(1, 1));
  watch.restart();
  EXPECT_FALSE(watch.record(1, 1));
  EXPECT_TRUE(watch.record(1, 1));
}

/// The factor by which ρ has changed after so many equal iterations.
double paced(int iterations, double imbalance, double rho_noise) {
  PenaltyPace pace(3);
  for (int i = 0; i < iterations; ++i) pace.observe(1, imbalance, rho_noise);
  return pace.rho();
}

TEST(PenaltyPace, RisesTheFasterTheBetterTheForcesBalance) {
  EXPECT_DOUBLE_EQ(paced(1, 1, 0.1), 1.15);
  EXPECT_DOUBLE_EQ(paced(1, 0.1, 0.1), 1.5);
  EXPECT_DOUBLE_EQ(paced(1, 1e-3, 0.1), 3);
  EXPECT_DOUBLE_EQ(paced(1, 1e-3, 1e-3), 10);
}

TEST(PenaltyPace, FallsToItsFloorWhileThePointsTravel) {
  EXPECT_DOUBLE_EQ(paced(1, 10, 0.1), 1 / 1.2);
  EXPECT_NEAR(paced(100, 10, 0.1), 0.3, 0.05);
}

TEST(PenaltyPace, RisesPastTheNoiseOnlyInACycle) {
  EXPECT_EQ(paced(79, 1, 2), 1);
  EXPECT_EQ(paced(80, 1, 2), 2);
}

TEST(SteadyPenalty, FollowsADoublingAndNoLesserChange) {
  EXPECT_EQ(steady_penalty(0, 3), 3);
  EXPECT_EQ(steady_penalty(4, 7), 4);
  EXPECT_EQ(steady_penalty(4, 2.5), 4);
  EXPECT_EQ(steady_penalty(4, 8), 8);
  EXPECT_EQ(steady_penalty(4, 2), 2);
}

TEST(MultiplierRule, EndsAnInnerSolveWellUnderTheNextJump) {
  const MultiplierRule rule(1e-6, 2, 4);
  EXPECT_FALSE(rule.solved(at(0.1, 0.04), 0.1));
  EXPECT_TRUE(rule.solved(at(0.1, 0.02), 0.1));
  // Once A(X) = Z, only the tolerance ends it.
  EXPECT_FALSE(rule.solved(at(1e-7, 1e-5), 1));
  EXPECT_TRUE(rule.solved(at(1e-7, 1e-7), 0));
}

TEST(MultiplierRule, AsksMoreOfEachInnerSolveUntilItRestarts) {
  MultiplierRule rule(1e-6, 2, 4);
  EXPECT_TRUE(rule.record(at(0.1, 1e-3), true));
  EXPECT_FALSE(rule.solved(at(0.1, 0.02), 0.1));
  EXPECT_TRUE(rule.solved(at(0.1, 0.009), 0.1));
  rule.restart(2);
  EXPECT_TRUE(rule.solved(at(0.1, 0.02), 0.1));
}

TEST(MultiplierRule, DoublesThePenaltyOnlyWhileThePrimalResidualIsSlowAndMatters) {
  const auto factor_after = [](double decay, double dual) {
    MultiplierRule rule(1e-9, 2, 4);
    for (double primal = 1, count = 0; count < 9; ++count, primal *= decay)
      rule.record(at(primal, dual), true);
    return rule.factor();
  };
  EXPECT_EQ(factor_after(0.4, 1e-3), 2);
  EXPECT_EQ(factor_after(0.99, 1e-3), 8);
  EXPECT_EQ(factor_after(0.99, 100), 2);
}

TEST(MultiplierRule, LowersAPenaltyWhoseRoundingWouldExceedTheTolerance) {
  MultiplierRule rule(1e-12, 1024, 4);
  for (int i = 0; i < 10; ++i) rule.record(at(1e-13, 1e-10), false);
  EXPECT_EQ(rule.factor(), 64);
}

TEST(Continuation, EndsAStageWhenItIsSolvedOrOutOfIterations) {
  Continuation continuation(2, 3);
  EXPECT_TRUE(continuation.record(true));
  EXPECT_FALSE(continuation.record(false));
  EXPECT_FALSE(continuation.record(false));
  EXPECT_TRUE(continuation.running());
  EXPECT_TRUE(continuation.record(false));
  EXPECT_FALSE(continuation.running());
  EXPECT_FALSE(continuation.record(true));
}

TEST(Hardening, DoublesWhileTheGapClosesAndHurriesWhileItDoesNot) {
  Hardening hardening(1, 1000, 5);
  std::vector<double> factors;
  for (const double primal : {2.0, 2.0, 1.0, 0.5, 0.01}) {
    EXPECT_TRUE(hardening.running());
    hardening.record(primal, false);
    hardening.record(primal, true);
    factors.push_back(hardening.factor());
  }
  EXPECT_EQ(factors, (std::vector<double>{2, 8, 16, 32, 64}));
  EXPECT_FALSE(hardening.running());
}

TEST(Hardening, EndsAtItsLastFactorIfTheGapStaysOpen) {
  Hardening hardening(1, 16, 1);
  int stages = 0;
  for (; hardening.running(); ++stages) hardening.record(1, false);
  EXPECT_EQ(stages, 3);
}

}  // namespace
}  // namespace madmm
