#pragma once

#include <vector>

#include "problems/embedding/pair_sample.hpp"

namespace madmm::embedding {

/// This rank's pairs whose error is over seven times the typical one at their distance. That is taken to be a
/// constant plus a share of the distance, both measured on the fit itself, so the rule suits exact, rounded
/// and noisy data alike. `y` is in the units of the input.
std::vector<RejectedPair> rejected_pairs(const KnownPairs& pairs, const PairSample& sample, const Matrix& y);

}  // namespace madmm::embedding
