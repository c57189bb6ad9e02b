#pragma once

#include "problems/embedding/assessment.hpp"

namespace madmm::embedding {

/// Adds a warning for each sign that the map of an assessed result is not to be trusted. None of the checks
/// rests on the loop's residuals. All ranks call it, and get the same warnings.
void warn_of_doubts(const KnownPairs& pairs, const Survey& survey, const PairSample& sample,
                    const Allowance& allowance, EmbeddingResult& result);

}  // namespace madmm::embedding
