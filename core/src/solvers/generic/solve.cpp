#include "solvers/generic/solve.hpp"

#include <string>

#include <madmm/checks.hpp>

#include "base/run_context.hpp"
#include "solvers/generic/splitting.hpp"
#include "solvers/generic/start.hpp"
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

/// Goes on with `splitting`, unless the checkpoint has only a warm start to give.
Result iterate(const Problem& problem, std::unique_ptr<ProblemSplitting> splitting, const Options& options,
               const Method& method, RunContext& run, Checkpointer& checkpoint) {
  Method warm;
  if (!checkpoint.holds(loop_stage) && checkpoint.holds(iterate_stage)) {
    warm = method;
    checkpoint.load(iterate_stage,
                    [&](const Archive& archive) { warm.start = splitting->load_stable(archive); });
    splitting.reset();
    splitting = std::make_unique<ProblemSplitting>(problem, options, warm, run);
  }
  run.begin("solve", "Solving");
  Result result = splitting->finish(run_madmm(*splitting, options, run, {.checkpoint = &checkpoint}));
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

Result solve_in_job(const Problem& problem, const Options& options, const Method& method, RunContext& run,
                    Checkpointer& checkpoint) {
  return iterate(problem, std::make_unique<ProblemSplitting>(problem, options, method, run), options, method,
                 run, checkpoint);
}

Result solve(const Problem& problem, const Options& options, const Method& method) {
  options.validate();
  if (method.starts != 1) return solve_from_several_starts(problem, options, method);
  RunContext run(options, problem.manifold->ranks());
  run.begin("start", "Finding a start");
  auto splitting = std::make_unique<ProblemSplitting>(problem, options, method, run);
  Checkpointer checkpoint(options, run);
  checkpoint.identify("solve", [&](Fingerprint& input) { describe(problem, options, method, input); });
  Result result = iterate(problem, std::move(splitting), options, method, run, checkpoint);
  result.summary.phases = run.end();
  return result;
}

}  // namespace madmm
