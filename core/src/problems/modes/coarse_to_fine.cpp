#include "problems/modes/coarse_to_fine.hpp"

#include <utility>

#include "solvers/loop.hpp"

namespace madmm {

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
  const double objective = run_madmm(splitting, {.tolerance = tolerance, .max_iterations = 1000}, run_,
                                     {.preparatory = true, .ranks = &single_process()})
                               .objective;
  return {splitting.take_iterate(), objective};
}

}  // namespace madmm
