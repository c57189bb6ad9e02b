#pragma once

#include <span>

#include "kernels/block.hpp"

// The inner loops of nearest-neighbour search, on the calling thread. The score of a point p for a query q is
// ‖p‖²/2 − q·p, which is half their squared distance less a constant of q.

namespace madmm::kernels {

/// Points are stored in panels of this many. A panel is a row of their ‖p‖²/2, then a row per coordinate.
constexpr Index panel_points = 16;

/// Sets out(i, j) ← the score of point j for query chosen[i]. out.cols is a multiple of panel_points.
void score_points(Block<const float> queries, std::span<const int> chosen, const float* panels,
                  Block<float> out);

/// The lowest score of a query so far, and the point that has it.
struct BestPoint {
  float score;
  int point;
};

/// Lowers best[chosen[i]] to the first minimum of row i of `scores`, whose columns begin at `first_point`.
void keep_best(Block<const float> scores, std::span<const int> chosen, int first_point, BestPoint* best);

}  // namespace madmm::kernels
