#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include <madmm/options.hpp>

#include "base/run_context.hpp"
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

  /// The arguments must outlive this object. Each solve runs on this rank alone, and may throw Stopped.
  CoarseToFine(const Pyramid& pyramid, const RunContext& run) : pyramid_(pyramid), run_(run) {}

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
  const RunContext& run_;
};

}  // namespace madmm
