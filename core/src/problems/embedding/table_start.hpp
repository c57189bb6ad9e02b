#pragma once

#include <madmm/matrix.hpp>

#include "base/random.hpp"
#include "kernels/pair_table.hpp"
#include "problems/embedding/known_pairs.hpp"

namespace madmm::embedding {

/// The distance within which a point has over half of some pivots. Two points then have a pivot in common, so
/// by the triangle inequality their distance is at most the sum of their reaches.
std::vector<double> reaches(const KnownPairs& pairs, double unit, Random& random);

/// A point is remote if its reach is this many typical distances. Its pairs are then as stiff as 36 others
/// each.
constexpr double remote_reach = 6;

/// Classical MDS of a full table, in the solver's unit. The tuned preset first shortens the distances that
/// are too long for any metric, so that a few wild ones cannot take over.
Matrix table_start(const KnownPairs& pairs, kernels::TablePasses& passes, double unit,
                   const EmbeddingSettings& settings, Random& random);

}  // namespace madmm::embedding
