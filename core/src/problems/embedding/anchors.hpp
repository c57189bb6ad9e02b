#pragma once

#include <span>
#include <string>
#include <vector>

#include <madmm/embedding.hpp>

namespace madmm::embedding {

class KnownPairs;

/// The points that are fixed.
struct Anchors {
  Anchors() = default;
  /// Takes the rows that are not NaN for the anchors, and divides them by `unit`.
  explicit Anchors(const Matrix& rows, double unit = 1);

  /// Puts the anchors at their places in a map.
  void hold(Matrix& y) const;
  /// Turns, mirrors and shifts a map onto the anchors.
  Matrix moved_onto(const Matrix& y) const;
  /// Moves a map onto the anchors, if there are any, and then puts them at their places.
  Matrix aligned(const Matrix& y) const;

  std::vector<int> points;
  Matrix places;
};

/// Refuses anchors and a start of the wrong size, and anchors that do not fix a frame.
void check_places(const KnownPairs& pairs, const EmbeddingSettings& settings);

/// The free points with their pairs, and just those anchors that they have a pair with, numbered anew.
struct FreeSubproblem {
  /// All ranks construct the subproblem together.
  FreeSubproblem(const KnownPairs& pairs, const EmbeddingSettings& whole);

  DistanceList list() const { return {std::ssize(points), distances, weights, bounds}; }

  std::vector<int> points;  // These are the numbers that the points have in the whole problem.
  std::vector<Distance> distances;
  std::vector<double> weights;
  std::vector<Bounds> bounds;
  std::vector<std::string> labels;
  EmbeddingSettings settings;
};

/// Returns the map centred, with the longest axis first, and each axis pointing to its farthest point.
Matrix on_principal_axes(const Matrix& y);

}  // namespace madmm::embedding
