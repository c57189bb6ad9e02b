#include "solvers/generic/solve.hpp"

#include <string>

#include <madmm/checks.hpp>

#include "base/phase_clock.hpp"
#include "solvers/generic/splitting.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

/// No descent along minus the gradient means rounding, or a gradient that is not that of the function.
std::string cause_of_stall(const Problem& problem, const Matrix& x) {
  const Verdict verdict = check(problem, {.x = x});
  return "No step lowers the objective: " +
         (verdict ? "the tolerance may be finer than rounding allows, or the cost not smooth"
                  : verdict.message) +
         ".";
}

Result iterate(const Problem& problem, ProblemSplitting& splitting, const Options& options,
               Checkpointer& checkpoint) {
  Result result = splitting.finish(
      run_madmm(splitting, options, checkpoint.clock(), checkpoint.ranks(), {.checkpoint = &checkpoint}));
  Summary& summary = result.summary;
  if (summary.stop_reason == StopReason::stalled) {
    summary.warnings.push_back(cause_of_stall(problem, result.x));
  } else if (summary.stop_reason == StopReason::diverged) {
    summary.warnings.emplace_back(
        "X or the multipliers grew without bound: the objective may have no lower bound, or no point may "
        "meet the constraints.");
  }
  return result;
}

}  // namespace

Result solve_in_job(const Problem& problem, const Options& options, const Method& method,
                    Checkpointer& checkpoint) {
  ProblemSplitting splitting(problem, options, method);
  return iterate(problem, splitting, options, checkpoint);
}

Result solve(const Problem& problem, const Options& options, const Method& method) {
  PhaseClock clock(options.phase_callback);
  options.validate();
  ProblemSplitting splitting(problem, options, method);
  Checkpointer checkpoint(options, clock, problem.manifold->ranks());
  checkpoint.identify("solve", [&](Fingerprint& input) { splitting.describe(input); });
  clock.end_phase("start");
  Result result = iterate(problem, splitting, options, checkpoint);
  clock.end_phase("solve");
  result.summary.phases = clock.phases();
  return result;
}

}  // namespace madmm
