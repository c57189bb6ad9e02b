#include <gtest/gtest.h>

#include <vector>

#include "solvers/penalty/continuation.hpp"
#include "solvers/penalty/hardening.hpp"
#include "solvers/penalty/multiplier_rule.hpp"

namespace madmm {
namespace {

Progress at(double primal, double dual) { return {.primal = primal, .dual = dual}; }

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
