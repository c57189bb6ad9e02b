#pragma once

#include "problems/modes/pyramid.hpp"

namespace madmm {

/// An iterate on some level, and the μ of the finest level that it belongs to.
struct CoarseSolution {
  std::size_t depth;
  double mu;
  ModesIterate iterate;
  double objective = 0;
};

/// Solves on the coarse levels, whose iterations are cheap and settle where the modes lie. Each call is made
/// by the ranks that divide the rows, or else by this rank alone, and may throw Stopped.
class CoarseToFine {
 public:
  /// The arguments must outlive this object.
  CoarseToFine(const Pyramid& pyramid, const RunContext& run) : pyramid_(pyramid), run_(run) {}

  CoarseSolution start(double mu, StartSeed seed = {}) const;

  /// Solves on each level that is coarser than `depth`, and carries the result up to that.
  CoarseSolution climb(CoarseSolution from, std::size_t depth) const;

  /// Solves on its own level.
  CoarseSolution solve(CoarseSolution from) const;

  /// Changes μ until the modes cover about this share of the mass, on average. Each trial goes on from the
  /// last.
  CoarseSolution fit_support(CoarseSolution from, double share) const;

  const Pyramid& pyramid() const { return pyramid_; }

 private:
  void iterate(CoarseSolution& solution, double tolerance, int most_iterations) const;

  const Pyramid& pyramid_;
  const RunContext& run_;
};

}  // namespace madmm
