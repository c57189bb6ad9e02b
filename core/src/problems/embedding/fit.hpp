#pragma once

#include <string>
#include <vector>

#include "checkpoint/checkpointer.hpp"
#include "problems/embedding/known_pairs.hpp"

namespace madmm::embedding {

struct Fit {
  Matrix points;  // They are in the units of the input.
  Summary summary;
  std::vector<std::string> methods;
};

/// Runs the start, the loop and the finish. The multipliers, which are as large as the input, live only
/// during this call.
Fit fit_points(const KnownPairs& pairs, const PairStatistics& statistics, const PairSample& sample,
               const EmbeddingSettings& settings, const Options& options, RunContext& run,
               Checkpointer& checkpoint);

}  // namespace madmm::embedding
