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

  std::span<const Distance> pairs() const { return pairs_; }

  /// The median of the distances that are not zero, or 1 if there are none.
  double typical_distance() const;

  /// The median of a fit's errors, but for those that it has the freedom to make zero. Reorders them.
  double typical_error(std::span<double> errors) const;

 private:
  std::vector<Distance> pairs_;
  double exact_share_;
};

inline double fitted_square(const Matrix& y, Distance pair) {
  const double* a = y.data() + pair.a * y.cols();
  const double* b = y.data() + pair.b * y.cols();
  double square = 0;
  for (Index axis = 0; axis < y.cols(); ++axis) square += (a[axis] - b[axis]) * (a[axis] - b[axis]);
  return square;
}

}  // namespace madmm::embedding
