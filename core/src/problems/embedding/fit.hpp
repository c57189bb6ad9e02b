#pragma once

#include <string>
#include <vector>

#include "checkpoint/checkpointer.hpp"
#include "problems/embedding/pair_sample.hpp"

namespace madmm::embedding {

struct Fit {
  Matrix points;  // In the units of the input.
  Summary summary;
  std::vector<std::string> methods;
};

/// The start, the loop and the finish. The multipliers, which are as large as the input, live only in here.
Fit fit_points(const KnownPairs& pairs, const Survey& survey, const PairSample& sample,
               const EmbeddingSettings& settings, const Options& options, RunContext& run,
               Checkpointer& checkpoint);

}  // namespace madmm::embedding
