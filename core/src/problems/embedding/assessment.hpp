#pragma once

#include "kernels/pair_errors.hpp"
#include "problems/embedding/known_pairs.hpp"

namespace madmm::embedding {

/// The error beyond which a pair is an outlier is a multiple of the typical one at its distance. That is
/// taken to be a constant plus a share of the distance, both measured on the fit itself, so the rule suits
/// exact, rounded and noisy data alike.
struct OutlierThreshold : kernels::ErrorBound {
  /// `y` is in the units of the input.
  OutlierThreshold(const PairSample& sample, const Matrix& y);

  bool rejects(const Pair& pair, const Matrix& y) const {
    const double fitted = std::sqrt(fitted_square(y, pair));
    return exceeded(pair.nearest(fitted), fitted);
  }
};

/// Compares the points of a result with every pair, at the weights that were given. Fills in its outliers,
/// its errors of the points, its stress and its objective.
void assess(const KnownPairs& pairs, const PairStatistics& statistics, const PairSample& sample,
            const OutlierThreshold& threshold, Loss loss, EmbeddingResult& result);

/// Adds a warning for each sign that the map of an assessed result is not to be trusted. None of the checks
/// rests on the loop's residuals. All ranks call it, and get the same warnings.
void add_warnings(const KnownPairs& pairs, const PairStatistics& statistics, const PairSample& sample,
                  const OutlierThreshold& threshold, EmbeddingResult& result);

}  // namespace madmm::embedding
