#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "problems/embedding/survey.hpp"

namespace madmm::embedding {

/// A few thousand pairs that stand for all in medians. Every rank has the same ones, ordered by distance, and
/// they do not depend on how the pairs are shared.
class PairSample {
 public:
  PairSample(const KnownPairs& pairs, const Survey& survey, Index dimension, std::uint64_t seed);

  std::span<const Pair> pairs() const { return pairs_; }

  /// The median of the distances that are not zero, or 1 if there are none.
  double typical_distance() const { return positive_quantile(0.5); }
  /// That which a tenth of them do not exceed.
  double short_distance() const { return positive_quantile(0.1); }
  /// Whether the points lie in clusters that are so far apart that no one scale suits all pairs.
  bool has_wide_range() const { return 100 * short_distance() < positive_quantile(0.7); }

  /// The share of the errors that a fit has the freedom to make zero.
  double exact_share() const { return exact_share_; }

  /// Without the pairs of the points that have a 0 here.
  PairSample among(std::span<const double> taking_part) const;

  /// The median of a fit's errors, but for those that it has the freedom to make zero. Reorders them.
  double typical_error(std::span<double> errors) const;

 private:
  double positive_quantile(double share) const;

  std::vector<Pair> pairs_;
  double exact_share_;
};

/// A random number for each point. The sum of two, modulo 2³², is a lot that depends on the pair alone.
std::vector<std::uint32_t> draw_tickets(Index points, std::uint64_t seed);

inline double fitted_square(const Matrix& y, Distance pair) {
  const double* a = y.data() + pair.a * y.cols();
  const double* b = y.data() + pair.b * y.cols();
  double square = 0;
  for (Index axis = 0; axis < y.cols(); ++axis) square += (a[axis] - b[axis]) * (a[axis] - b[axis]);
  return square;
}

}  // namespace madmm::embedding
