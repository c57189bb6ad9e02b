#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <madmm/matrix.hpp>

#include "kernels/pair_losses.hpp"
#include "problems/embedding/known_pairs.hpp"

// Fits under a smooth robust loss on plain distances come before the loop, to find the right basin, and after
// it, as the L1 norm wastes a third of the data where the noise is normal.

namespace madmm::embedding {

/// The memory of L-BFGS, over a preconditioner with a factorised block for each point.
class LbfgsMemory {
 public:
  explicit LbfgsMemory(std::size_t most) : most_(most) {}

  /// Takes a step, and the change of the gradient over it.
  void remember(Matrix step, Matrix change);

  /// Returns the next step. The inverse of the blocks is multiplied by `length`, or else scaled to the last
  /// secant.
  Matrix step(const Matrix& gradient, const Matrix& blocks, std::optional<double> length) const;

  bool empty() const { return secants_.empty(); }

 private:
  struct Secant {
    Matrix step;
    Matrix change;
    double curvature;
  };

  std::size_t most_;
  std::deque<Secant> secants_;  // The newest comes first.
};

using kernels::Noise;
using kernels::SmoothLoss;

/// Measures the noise of a fit on some pairs.
class NoiseEstimator {
 public:
  /// The points will be in `unit`. A fit has the freedom to make `exact_share` of the errors zero.
  NoiseEstimator(std::span<const Pair> pairs, double unit, double exact_share);

  /// Returns a line through the typical errors of the shortest and the longest third of the pairs that are no
  /// outliers.
  Noise estimate(const Matrix& y) const;

  /// Returns the share of the errors that lie between 3 and 8 standard deviations. Normal noise has hardly
  /// any there. Outliers lie as thickly between 8 and 13, so those are taken off.
  double tail_share(const Matrix& y, Noise noise) const;

  /// Returns the noise of the short pairs over their length.
  double relative(Noise noise) const { return noise.at(shortest_) / shortest_; }
  /// Returns the length of the short pairs.
  double shortest() const { return shortest_; }

 private:
  std::vector<Distance> pairs_;
  double exact_share_;
  double shortest_ = 1;
};

/// Evaluates a loss like kernels::smooth_pass(), over the pairs of all ranks.
using SmoothPass =
    std::function<double(const SmoothLoss&, const Matrix& y, Matrix& gradient, Matrix& blocks)>;

/// A fit ends after `most_steps`, or once its last steps have lowered the cost by less than the share
/// `least_gain`.
struct StoppingRule {
  double least_gain;
  int most_steps;
  double negligible_cost = 0;  // It also ends once the cost is this low.
};

/// Lowers the loss by L-BFGS, preconditioned by the blocks, and returns it. The `anchored` points stay.
double smooth_fit(const SmoothPass& pass, const SmoothLoss& loss, StoppingRule stopping,
                  std::span<const int> anchored, const RunContext& run, Matrix& y);

}  // namespace madmm::embedding
