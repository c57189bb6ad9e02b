#include <madmm/solve.hpp>

#include <utility>

#include "base/phase_clock.hpp"
#include "solvers/generic/splitting.hpp"
#include "solvers/loop.hpp"

namespace madmm {

Result solve(const Problem& problem, const Options& options, const Method& method) {
  PhaseClock clock;
  options.validate();
  ProblemSplitting splitting(problem, options, method);
  clock.end_phase("start");
  Summary summary = run_madmm(splitting, options, clock, problem.manifold->ranks());
  clock.end_phase("solve");
  summary.phases = clock.phases();
  return splitting.finish(std::move(summary));
}

}  // namespace madmm
