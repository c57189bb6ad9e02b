#pragma once

#include <array>
#include <optional>

#include "base/random.hpp"
#include "base/run_context.hpp"
#include "graph/adjacency.hpp"

namespace madmm::embedding {

/// The partners of one point, as spheres on which it should lie.
struct Spheres {
  Matrix centres;
  Vector radii;

  /// Two places that mirror each other in the plane that lies nearest to the centres. If the spheres meet,
  /// they do so at one of them.
  std::array<Matrix, 2> meeting_places() const;

  /// Σ log(1 + (error / width)²) of a place.
  double misfit(const Matrix& place, double width) const;

  /// Lowers that by a few steps of reweighted Gauss–Newton.
  void improve(Matrix& place, double width, int steps) const;
};

/// Points that fit all of a graph's lengths, if those are exact but for rounding and that can be found. A
/// chain mirrors locally in more ways than any descent can undo, so it is built up point by point, with the
/// best choices of mirror images kept until later pairs decide (after Liberti, Lavor and Maculan, 2008). It
/// soon gives up on noise.
std::optional<Matrix> build_up(const Adjacency& graph, Index dimension, Random& random,
                               const RunContext& run);

}  // namespace madmm::embedding
