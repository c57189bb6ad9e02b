#pragma once

#include <madmm/embedding.hpp>
#include <madmm/matrix.hpp>

#include "base/random.hpp"
#include "base/run_context.hpp"
#include "graph/adjacency.hpp"
#include "kernels/pair_table.hpp"
#include "problems/embedding/known_pairs.hpp"

namespace madmm::embedding {

/// Returns for each point its median distance to some pivots. Two points have a pivot in common within those
/// radii, so by the triangle inequality their distance is at most the sum of the two.
std::vector<double> median_distances(const KnownPairs& pairs, double unit, Random& random);

/// Returns the classical MDS of a full table, in the solver's unit. The tuned preset first shortens the
/// distances that are too long for any metric, so that a few wild ones cannot take over.
Matrix table_start(const KnownPairs& pairs, kernels::TablePasses& passes, double unit,
                   const EmbeddingSettings& settings, Random& random);

/// Returns a start for a list, in which nothing is larger than points × landmarks: classical MDS of the
/// shortest paths between some landmarks, with the other points placed by their paths to those (de Silva and
/// Tenenbaum).
///
/// Where only neighbours are known, long paths bend around holes and bays, and a map made from all of them
/// folds. The tuned preset then maps a small patch around each landmark, and joins the patches.
Matrix landmark_start(const Adjacency& graph, const EmbeddingSettings& settings, Random& random,
                      const RunContext& run);

}  // namespace madmm::embedding
