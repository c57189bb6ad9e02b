#pragma once

#include "kernels/pair_verdict.hpp"
#include "problems/embedding/pair_sample.hpp"

namespace madmm::embedding {

/// The error that a pair may have: seven times the typical one at its distance. That is taken to be a
/// constant plus a share of the distance, both measured on the fit itself, so the rule suits exact, rounded
/// and noisy data alike.
struct Allowance : kernels::ErrorBound {
  /// `y` is in the units of the input.
  Allowance(const PairSample& sample, const Matrix& y);

  bool rejects(const Pair& pair, const Matrix& y) const {
    const double fitted = std::sqrt(fitted_square(y, pair));
    return exceeded(pair.nearest(fitted), fitted);
  }
};

/// Holds the points of a result against every pair, with the weights as they were given. Fills in its
/// outliers, its errors of the points, its stress and its objective.
void assess(const KnownPairs& pairs, const Survey& survey, const PairSample& sample,
            const Allowance& allowance, Loss loss, EmbeddingResult& result);

}  // namespace madmm::embedding
