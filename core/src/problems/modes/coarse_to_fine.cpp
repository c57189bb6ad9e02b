#include "problems/modes/coarse_to_fine.hpp"

#include "solvers/loop.hpp"

namespace madmm {

CoarseToFine::CoarseToFine(const Pyramid& pyramid, const Options& options, const PhaseClock& clock)
    : pyramid_(pyramid), options_{.max_iterations = 1000}, clock_(clock) {
  if (!options.checkpoint.file.empty()) return;
  options_.time_limit = options.time_limit;
  options_.interrupt = options.interrupt;
}

ModesIterate CoarseToFine::prepare(std::size_t depth, double mu, Start start) const {
  if (depth == pyramid_.coarsest()) return pyramid_.start(mu, start);
  return pyramid_.refine(depth + 1, solve(depth + 1, mu, start).iterate);
}

CoarseToFine::Solution CoarseToFine::solve(std::size_t depth, double mu, Start start) const {
  ModesSplitting splitting(pyramid_.problem(depth, mu), prepare(depth, mu, start));
  const double objective = run_madmm(splitting, options_, clock_).objective;
  return {splitting.take_iterate(), objective};
}

}  // namespace madmm
