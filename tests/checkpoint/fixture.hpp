#pragma once

#include <gtest/gtest.h>

#include <string>
#include <vector>

#include <madmm/madmm.hpp>

#include "support/expect.hpp"
#include "support/temporary_folder.hpp"

namespace madmm::test {

/// All of a history that a run must repeat, which leaves out the times.
inline std::vector<double> repeatable(const Summary& summary) {
  std::vector<double> numbers{static_cast<double>(summary.stop_reason), summary.objective};
  for (const Iteration& step : summary.history) {
    numbers.insert(numbers.end(),
                   {1.0 * step.number, step.objective, step.primal_residual, step.dual_residual, step.rho});
  }
  return numbers;
}

class Checkpoints : public ::testing::Test {
 protected:
  Options resuming(Options options = {}) const {
    options.checkpoint = {.file = file, .resume = true};
    return options;
  }

  /// Takes the solve `stride` iterations at a time, each run resuming the last, and expects the bits of an
  /// undisturbed one. `run` returns its summary and a matrix.
  template <class Run>
  void expect_same_in_strides(int stride, const Options& options, const Run& run) const {
    std::filesystem::remove(file);
    const auto [summary, result] = run(options);
    ASSERT_GT(summary.iterations(), 2 * stride);
    Options limited = resuming(options);
    for (int done = 0; done + stride < summary.iterations(); done += stride) {
      limited.max_iterations = done + stride;
      const Summary so_far = on_threads(1 + done % 3, [&] { return run(limited).first; });
      ASSERT_EQ(so_far.resumed_from_iteration, done);
      ASSERT_EQ(so_far.iterations(), done + stride);
    }
    // The second time there is nothing left to do.
    for (const bool again : {false, true}) {
      const auto [resumed_summary, resumed] = run(resuming(options));
      EXPECT_EQ(resumed_summary.resumed_from_iteration == summary.iterations(), again);
      EXPECT_TRUE(repeatable(resumed_summary) == repeatable(summary));
      EXPECT_TRUE(resumed == result);
    }
  }

  const TemporaryFolder folder;
  const std::string file = folder / "state";
};

}  // namespace madmm::test
