#include <madmm/solve.hpp>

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

}  // namespace

Result solve(const Problem& problem, const Options& options, const Method& method) {
  PhaseClock clock;
  options.validate();
  ProblemSplitting splitting(problem, options, method);
  clock.end_phase("start");
  Result result = splitting.finish(run_madmm(splitting, options, clock, problem.manifold->ranks()));
  clock.end_phase("solve");

  Summary& summary = result.summary;
  summary.phases = clock.phases();
  if (summary.stop_reason == StopReason::stalled) {
    summary.warnings.push_back(cause_of_stall(problem, result.x));
  } else if (summary.stop_reason == StopReason::diverged) {
    summary.warnings.emplace_back(
        "X or the multipliers grew without bound: the objective may have no lower bound, or no point may "
        "meet "
        "the constraints.");
  }
  return result;
}

}  // namespace madmm
