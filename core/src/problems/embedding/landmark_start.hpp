#pragma once

#include <madmm/embedding.hpp>

#include "base/random.hpp"
#include "base/run_context.hpp"
#include "graph/adjacency.hpp"

namespace madmm::embedding {

/// A start for a list, in which nothing is larger than points × landmarks: classical MDS of the shortest
/// paths between some landmarks, with the other points placed by their paths to those (de Silva and
/// Tenenbaum).
///
/// Where only neighbours are known, long paths bend around holes and bays, and a map made from all of them
/// folds. The tuned preset then maps a small patch around each landmark, and joins the patches.
Matrix landmark_start(const Adjacency& graph, const EmbeddingSettings& settings, Random& random,
                      const RunContext& run);

}  // namespace madmm::embedding
