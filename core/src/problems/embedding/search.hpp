#pragma once

#include <string>
#include <vector>

#include <madmm/embedding.hpp>

#include "problems/embedding/network.hpp"
#include "problems/embedding/smooth_fit.hpp"

namespace madmm::embedding {

/// Returns a start for a list that lies in the right basin, although some distances are too short. Under the
/// paper's loss a pair pulls harder the longer it is fitted, so one false neighbour can fold a map. The
/// search fits several starts under a loss whose pull fades, and keeps the best.
///
/// `given` is the caller's start or empty, and `anchors` has their places, both in the unit of the network.
/// It works alone, and sets `method` to the name of the start that won.
Matrix search_start(const Network& network, const NoiseEstimator& estimator, const Matrix& given,
                    const Anchors& anchors, Index dimension, Random& random, const RunContext& run,
                    std::string& method);

}  // namespace madmm::embedding
