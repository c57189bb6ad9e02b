#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include <madmm/communicator.hpp>
#include <madmm/options.hpp>

#include "base/phase_clock.hpp"
#include "problems/modes/pyramid.hpp"

namespace madmm {

/// Solves on the coarse levels, whose iterations are cheap and settle where the modes lie.
class CoarseToFine {
 public:
  /// A start: the localised eigenvectors, or those rotated at random with this seed.
  using Start = std::optional<std::uint64_t>;

  struct Solution {
    ModesIterate iterate;
    double objective;
  };

  /// The arguments must outlive this object. Of the options, only the time limit holds on the coarse levels.
  CoarseToFine(const Pyramid& pyramid, const Options& options, const PhaseClock& clock)
      : pyramid_(pyramid),
        options_{.max_iterations = 1000, .time_limit = options.time_limit},
        clock_(clock) {}

  /// The start for level `depth`, solved on each coarser level in turn.
  ModesIterate prepare(std::size_t depth, double mu, Start start = {}) const;

  /// The same, solved on level `depth` too.
  Solution solve(std::size_t depth, double mu, Start start = {}) const;

  /// The most promising of `count` starts, which are shared among the ranks and their threads.
  Start best_start(double mu, int count, std::uint64_t seed, const Communicator& ranks) const;

  /// A μ at which the modes cover about this share of the mass, on average.
  double mu_for_support(double share) const;

 private:
  const Pyramid& pyramid_;
  Options options_;
  const PhaseClock& clock_;
};

}  // namespace madmm
