#pragma once

#include <span>
#include <vector>

#include <madmm/communicator.hpp>
#include <madmm/matrix.hpp>

#include "kernels/pair_list.hpp"

namespace madmm::embedding {

/// Frees the points that descent has left at a mirror image of their place, as happens to those with few
/// partners. A move δ changes a pair's residual by 2e·δ + ‖δ‖². With ‖δ‖² taken for one more unknown that is
/// linear, so its fit has no false minima.
class Trilateration {
 public:
  Trilateration(Index points, Index dimension, const Communicator& ranks);

  /// Tries this for each point at which most multipliers are at their bounds, and keeps the moves that
  /// clearly lower the point's cost. Their pairs' multipliers start anew.
  void relocate(const kernels::PairList& list, const Vector& local_scales, std::span<double> multipliers,
                Matrix& y);

 private:
  void find_suspects(const kernels::PairList& list, std::span<const double> multipliers);
  void refit(const kernels::PairList& list, const Vector& local_scales, double softness, const Matrix& y);
  void weigh_moves(const kernels::PairList& list, const Matrix& y);

  const Communicator& ranks_;
  Vector votes_;  // Positive for a point that is to be tried, or moved.
  std::vector<int> suspects_;
  Matrix moves_;    // [δ, ‖δ‖²] of each suspect.
  Matrix systems_;  // Its packed normal equations, their right side, and room for one pair's row.
};

}  // namespace madmm::embedding
