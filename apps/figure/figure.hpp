#pragma once

#include <cstdint>
#include <vector>

#include <madmm/match.hpp>
#include <madmm/matrix.hpp>
#include <madmm/mesh.hpp>

// A collection with known correspondence, for the demo, the tests and the benchmarks.

namespace madmm::figure {

struct Pose {
  Mesh mesh;
  std::vector<int> truth;  ///< The vertex at each point of the figure.
};

/// A jointed person with a pointed hat askew, a ball in the left hand and a wooden right leg.
class Figure {
 public:
  static constexpr Index fewest_vertices = 500;

  /// With about this many vertices.
  explicit Figure(Index vertices);

  /// Joints bent at random, and the vertices in an order of their own. Pose 0 stands with the arms out.
  Pose pose(std::uint64_t number) const;

  /// `per_link` evenly spread landmarks for each pair of up to nine poses, or for eight links per pose of
  /// more. A share of them is sent to random vertices.
  std::vector<Landmark> landmarks(const std::vector<std::vector<int>>& truths, Index per_link,
                                  double wrong_share) const;

 private:
  Mesh rest_;
  Matrix weights_;  // Of each bone on each vertex.
};

}  // namespace madmm::figure
