#include <gtest/gtest.h>

#include <vector>

#include "solvers/penalty/continuation.hpp"
#include "solvers/penalty/cycle_detector.hpp"
#include "solvers/penalty/multiplier_rule.hpp"
#include "solvers/penalty/noise_adaptive_penalty.hpp"
#include "solvers/penalty/penalty_schedule.hpp"

namespace madmm {
namespace {

Progress at(double primal, double dual) { return {.primal = primal, .dual = dual}; }

/// The iterations, of 200, after which a cycle is seen in residuals that decay by this factor each.
std::vector<int> cycles_of(double decay, double dual_ratio, int growth = 2) {
  CycleDetector detector({.window = 10, .growth = growth});
  std::vector<int> ends;
  double primal = 1;
  for (int count = 1; count <= 200; ++count, primal *= decay) {
    if (detector.record(at(primal, dual_ratio * primal))) ends.push_back(count);
  }
  return ends;
}

TEST(CycleDetector, WaitsLongerEachTimeThatADoublingHasNotHelped) {
  EXPECT_EQ(cycles_of(1, 1), (std::vector<int>{20, 30, 50, 90, 170}));
  EXPECT_EQ(cycles_of(1, 1, 1).size(), 19);
}

TEST(CycleDetector, SeesNoCycleInASlowDescent) {
  EXPECT_TRUE(cycles_of(0.99, 1).empty());
  EXPECT_TRUE(cycles_of(1, 7).empty());
}

TEST(CycleDetector, AcceptsALargerDualResidualOnceTheStallLasts) { EXPECT_EQ(cycles_of(1, 3).front(), 40); }

TEST(CycleDetector, NeedsTwoWindowsAfterARestart) {
  CycleDetector detector({.window = 1, .growth = 1});
  EXPECT_FALSE(detector.record(at(1, 1)));
  detector.restart();
  EXPECT_FALSE(detector.record(at(1, 1)));
  EXPECT_TRUE(detector.record(at(1, 1)));
}

TEST(CycleDetector, ComparesTheMeanObjectivesOfItsWindows) {
  CycleDetector detector({.window = 2, .growth = 1});
  for (const double objective : {5, 1, 2, 3}) detector.record({objective, 1, 1});
  EXPECT_TRUE(detector.descends());
  for (const double objective : {4, 1}) detector.record({objective, 1, 1});
  EXPECT_FALSE(detector.descends());
}

/// The factor by which ρ has changed after so many equal iterations.
double rho_after(int iterations, double dual, double rho_noise) {
  NoiseAdaptivePenalty penalty(3);
  for (int i = 0; i < iterations; ++i) penalty.record(1, dual, rho_noise);
  return penalty.rho();
}

TEST(NoiseAdaptivePenalty, RisesTheFasterTheBetterTheForcesBalance) {
  EXPECT_DOUBLE_EQ(rho_after(1, 1, 0.1), 1.15);
  EXPECT_DOUBLE_EQ(rho_after(1, 0.1, 0.1), 1.5);
  EXPECT_DOUBLE_EQ(rho_after(1, 1e-3, 0.1), 3);
  EXPECT_DOUBLE_EQ(rho_after(1, 1e-3, 1e-3), 10);
}

TEST(NoiseAdaptivePenalty, FallsToItsFloorWhileThePointsTravel) {
  EXPECT_DOUBLE_EQ(rho_after(1, 10, 0.1), 1 / 1.2);
  EXPECT_NEAR(rho_after(100, 10, 0.1), 0.3, 0.05);
}

TEST(NoiseAdaptivePenalty, RisesPastTheNoiseOnlyInACycle) {
  EXPECT_EQ(rho_after(79, 1, 2), 1);
  EXPECT_EQ(rho_after(80, 1, 2), 2);
}

TEST(NoiseAdaptivePenalty, LengthensTheDualStepOnlyAboveTheLeastPenaltyAndForAWhile) {
  NoiseAdaptivePenalty penalty(1);
  penalty.adapt_dual_step(0.1);
  EXPECT_EQ(penalty.dual_step(), 1);
  penalty.begin_near(1e-6);
  EXPECT_EQ(penalty.rho(), 60);
  for (const double step : {2, 4, 8, 10, 10}) {
    penalty.adapt_dual_step(0.1);
    EXPECT_EQ(penalty.dual_step(), step);
  }
  for (int i = 0; i < 100; ++i) penalty.adapt_dual_step(0.1);
  EXPECT_EQ(penalty.dual_step(), 1);
}

TEST(Hysteresis, FollowsADoublingAndNoLesserChange) {
  const auto followed = [](double held, double measured) {
    return with_hysteresis(held, measured, penalty_tuning::wide_band);
  };
  EXPECT_EQ(followed(0, 3), 3);
  EXPECT_EQ(followed(4, 7), 4);
  EXPECT_EQ(followed(4, 2.5), 4);
  EXPECT_EQ(followed(4, 8), 8);
  EXPECT_EQ(followed(4, 2), 2);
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
  Continuation continuation({.first = 8, .ratio = 0.5, .stages = 2, .iterations_per_stage = 3});
  EXPECT_TRUE(continuation.record(true));
  EXPECT_FALSE(continuation.record(false));
  EXPECT_FALSE(continuation.record(false));
  EXPECT_TRUE(continuation.running());
  EXPECT_EQ(continuation.parameter(), 4);
  EXPECT_TRUE(continuation.record(false));
  EXPECT_FALSE(continuation.running());
  EXPECT_FALSE(continuation.record(true));
}

TEST(Continuation, DoublesWhileTheGapClosesAndHurriesWhileItDoesNot) {
  Continuation hardening({.first = 1, .ratio = 2, .stages = 10, .iterations_per_stage = 5});
  std::vector<double> factors;
  for (const double primal : {2.0, 2.0, 1.0, 0.5, 0.01}) {
    EXPECT_TRUE(hardening.running());
    hardening.record(false, primal);
    hardening.record(true, primal);
    factors.push_back(hardening.parameter());
  }
  EXPECT_EQ(factors, (std::vector<double>{2, 8, 16, 32, 64}));
  EXPECT_FALSE(hardening.running());
}

TEST(Continuation, EndsAtItsLastFactorIfTheGapStaysOpen) {
  Continuation hardening({.first = 1, .ratio = 2, .stages = 5, .iterations_per_stage = 1});
  int stages = 0;
  for (; hardening.running(); ++stages) hardening.record(false, 1);
  EXPECT_EQ(stages, 3);
}

}  // namespace
}  // namespace madmm
