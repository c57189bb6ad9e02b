#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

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

  /// The arguments must outlive this object. Of the options, only the time limit and the interrupt hold on
  /// the coarse levels, and with a checkpoint not even those: what it saves must not depend on them.
  CoarseToFine(const Pyramid& pyramid, const Options& options, const PhaseClock& clock);

  /// The start for level `depth`, solved on each coarser level in turn.
  ModesIterate prepare(std::size_t depth, double mu, Start start = {}) const;

  /// The same, solved on level `depth` too.
  Solution solve(std::size_t depth, double mu, Start start = {}) const;

  /// The same from the localised start, and only as far as it takes for the supports to have their size.
  ModesIterate sketch(std::size_t depth, double mu) const;

  const Pyramid& pyramid() const { return pyramid_; }

 private:
  Solution settle(std::size_t depth, double mu, ModesIterate start, double tolerance) const;

  const Pyramid& pyramid_;
  Options options_;
  const PhaseClock& clock_;
};

}  // namespace madmm
