#pragma once

#include <vector>

#include "problems/embedding/known_pairs.hpp"

namespace madmm::embedding {

/// What is known of the pairs of all ranks together.
struct Survey {
  double pairs = 0;
  double mean_weight = 0;
  double largest_weight = 0;
  double root_mean_square = 0;  // Of the distances.
  Vector partners;              // The number of distances of each point.
  Vector weights;               // The sum of their weights.
};

/// Refuses distances and weights out of range, and groups of points with no distance between them.
Survey survey_pairs(const KnownPairs& pairs);

/// The points with at most `dimension` distances, where more could be known.
std::vector<int> loose_points(const Survey& survey, Index dimension);

}  // namespace madmm::embedding
