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
  bool weighted = false;        // Whether the weights differ.
  Vector partners;              // The number of distances of each point.
  Vector weights;               // The sum of their weights.
};

/// Refuses distances and weights out of range, and groups of points with no distance between them.
Survey survey_pairs(const KnownPairs& pairs);

/// The free points with at most `dimension` distances, where more could be known.
std::vector<int> loose_points(const KnownPairs& pairs, const Survey& survey, Index dimension);

/// The number of coordinates that the pairs decide.
double freedom(const KnownPairs& pairs, Index dimension);

}  // namespace madmm::embedding
