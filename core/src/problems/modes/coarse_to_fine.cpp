#include "problems/modes/coarse_to_fine.hpp"

#include <utility>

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

// Among few modes, one that slides slowly can pass for converged on one level and fail on the next, where it
// is dearer. So the cheapest level aims lower.
CoarseToFine::Solution CoarseToFine::solve(std::size_t depth, double mu, Start start) const {
  const bool careful = depth == pyramid_.coarsest() && pyramid_.count() <= 32;
  return settle(depth, mu, prepare(depth, mu, start), careful ? 5e-4 : 1e-3);
}

ModesIterate CoarseToFine::sketch(std::size_t depth, double mu) const {
  return settle(depth, mu, prepare(depth, mu), 3e-3).iterate;
}

CoarseToFine::Solution CoarseToFine::settle(std::size_t depth, double mu, ModesIterate start,
                                            double tolerance) const {
  ModesSplitting splitting(pyramid_.problem(depth, mu), std::move(start));
  Options options = options_;
  options.tolerance = tolerance;
  const double objective = run_madmm(splitting, options, clock_).objective;
  return {splitting.take_iterate(), objective};
}

}  // namespace madmm
