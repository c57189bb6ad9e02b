#pragma once

#include <array>
#include <optional>

#include "base/random.hpp"
#include "base/run_context.hpp"
#include "graph/adjacency.hpp"
#include "problems/embedding/anchors.hpp"

namespace madmm::embedding {

/// The partners of one point, as spheres on which it should lie.
struct Spheres {
  Matrix centres;
  Vector radii;

  /// Returns two places that mirror each other in the plane that lies nearest to the centres. If the spheres
  /// meet, they do so at one of them.
  std::array<Matrix, 2> meeting_places() const;

  /// Returns Σ log(1 + (error / width)²) of a place.
  double misfit(const Matrix& place, double width) const;

  /// Lowers the misfit of a place by a few steps of reweighted Gauss–Newton.
  void improve(Matrix& place, double width, int steps) const;
};

/// Returns points that fit all of a graph's lengths, if those are exact but for rounding and that can be
/// found. A chain mirrors locally in more ways than any descent can undo, so it is built up point by point,
/// with the best choices of mirror images kept until later pairs decide (after Liberti, Lavor and Maculan,
/// 2008). It soon gives up on noise.
std::optional<Matrix> build_up(const Adjacency& graph, Index dimension, Random& random,
                               const RunContext& run);

/// Places each point in turn where the spheres about its partners that are placed already meet, from the
/// anchors on.
Matrix grown_from_anchors(const Adjacency& graph, const Anchors& anchors, Random& random);

}  // namespace madmm::embedding
