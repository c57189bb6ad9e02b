#include "solvers/loop.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <stdexcept>
#include <vector>

#include "support/expect.hpp"

namespace madmm {
namespace {

/// Reports the residuals that a script gives for each iteration, and records its penalties.
struct Scripted final : Splitting {
  explicit Scripted(std::function<Progress(int)> progress) : script(std::move(progress)) {}

  double natural_penalty(int /*iterations_done*/) override { return 3; }
  void set_penalty(double rho) override { penalties.push_back(rho); }
  void x_step() override {
    if (steps == most_steps) throw Stopped(StopReason::interrupted);
    ++steps;
  }
  Progress z_step() override { return script(steps); }

  Summary run(const Options& options) { return run_madmm(*this, options, RunContext(options)); }

  std::function<Progress(int)> script;
  std::vector<double> penalties;
  int steps = 0;
  int most_steps = -1;
};

Scripted stuck_at(double primal, double dual) {
  return Scripted([=](int) { return Progress{1, primal, dual}; });
}

TEST(Loop, ConvergesOnlyWhenBothResidualsAreSmall) {
  Scripted splitting([](int i) { return Progress{10.0 - i, i < 3 ? 1.0 : 0.0, i < 5 ? 1.0 : 0.0}; });
  const Summary summary = splitting.run({});
  EXPECT_TRUE(summary.converged());
  EXPECT_EQ(summary.iterations(), 5);
  EXPECT_EQ(summary.objective, 5);
  EXPECT_EQ(summary.history[1].number, 2);
  EXPECT_EQ(summary.history[1].rho, 3);
}

TEST(Loop, NamesTheLimitThatStoppedIt) {
  const Summary limited = stuck_at(1, 0).run({.max_iterations = 7});
  EXPECT_EQ(to_string(limited.stop_reason), "iteration_limit");
  EXPECT_EQ(limited.iterations(), 7);
  EXPECT_EQ(stuck_at(0, 1).run({.time_limit = 0}).stop_reason, StopReason::time_limit);
}

TEST(Loop, KeepsTheLastIterationOfAStepThatIsStopped) {
  Scripted splitting = stuck_at(1, 1);
  splitting.most_steps = 3;
  const Summary summary = splitting.run({});
  EXPECT_EQ(summary.stop_reason, StopReason::interrupted);
  EXPECT_EQ(summary.iterations(), 3);
  EXPECT_THROW(splitting.run({}), Stopped);
}

TEST(Loop, NeverTakesNanForConvergence) {
  EXPECT_EQ(stuck_at(0, NAN).run({}).stop_reason, StopReason::diverged);
  EXPECT_EQ(stuck_at(NAN, 0).run({}).stop_reason, StopReason::diverged);
}

TEST(Loop, ObeysTheCallback) {
  const auto stop_at_four = [](const Iteration& i) {
    return i.number == 4 ? Control::stop : Control::proceed;
  };
  const Summary summary = stuck_at(1, 1).run({.callback = stop_at_four});
  EXPECT_EQ(summary.stop_reason, StopReason::interrupted);
  EXPECT_EQ(summary.iterations(), 4);

  const auto fail = [](const Iteration&) -> Control { throw std::range_error("the host's"); };
  EXPECT_THROW(stuck_at(1, 1).run({.callback = fail}), std::range_error);
}

TEST(Loop, DoublesThePenaltyWhenTheResidualsCycle) {
  Scripted splitting = stuck_at(1, 1);
  splitting.run({.max_iterations = 350});
  EXPECT_EQ(splitting.penalties, (std::vector<double>{3, 6, 12}));
}

TEST(Loop, KeepsThePenaltyWhileTheDualResidualDominates) {
  Scripted splitting = stuck_at(0.01, 1);
  splitting.run({.max_iterations = 350});
  EXPECT_EQ(splitting.penalties, std::vector<double>{3});
}

TEST(Loop, DoublesThePenaltyUnderALargerDualResidualOnlyIfTheStallLasts) {
  Scripted splitting([](int i) { return Progress{-1.0 * i, 0.25, 1}; });
  const Summary summary = splitting.run({.max_iterations = 450});
  EXPECT_EQ(summary.history[399].rho, 3);
  EXPECT_EQ(summary.history[400].rho, 6);
}

TEST(Loop, DoublesThePenaltyWhereTheObjectiveWandersOverAWideGap) {
  Scripted splitting([](int i) { return Progress{1.0 * (i % 2), 0.01, 1}; });
  splitting.run({.max_iterations = 250});
  EXPECT_EQ(splitting.penalties, (std::vector<double>{3, 6}));
}

TEST(Loop, KeepsAFixedPenalty) {
  Scripted splitting = stuck_at(1, 1);
  splitting.run({.max_iterations = 350, .penalty = Penalty::fixed(0.5)});
  EXPECT_EQ(splitting.penalties, std::vector<double>{0.5});
}

TEST(Loop, BalancesTheResiduals) {
  Scripted splitting([](int i) { return i <= 20 ? Progress{0, 1, 0.01} : Progress{0, 0.01, 1}; });
  splitting.run({.max_iterations = 35, .penalty = Penalty::balanced()});
  EXPECT_EQ(splitting.penalties, (std::vector<double>{3, 6, 12, 6}));
}

TEST(Options, NameTheSettingThatIsOutOfRange) {
  EXPECT_TRUE(test::refuses([] { Options{.tolerance = NAN}.validate(); }, "tolerance"));
  EXPECT_TRUE(test::refuses([] { Options{.max_iterations = 0}.validate(); }, "iteration limit"));
  EXPECT_TRUE(test::refuses([] { Options{.time_limit = -1}.validate(); }, "time limit"));
  EXPECT_TRUE(test::refuses([] { Options{.penalty = Penalty::fixed(0)}.validate(); }, "rho"));
}

}  // namespace
}  // namespace madmm
