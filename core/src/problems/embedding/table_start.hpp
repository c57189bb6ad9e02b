#pragma once

#include <madmm/matrix.hpp>

#include "base/random.hpp"
#include "kernels/pair_table.hpp"
#include "problems/embedding/known_pairs.hpp"

namespace madmm::embedding {

/// Classical MDS of a full table, in the solver's unit. The tuned preset first shortens the distances that
/// are too long for any metric, so that a few wild ones cannot take over.
Matrix table_start(const KnownPairs& pairs, kernels::TablePasses& passes, double unit,
                   const EmbeddingSettings& settings, Random& random);

}  // namespace madmm::embedding
