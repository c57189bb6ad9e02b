#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "kernels/pair_losses.hpp"
#include "problems/embedding/pair_sample.hpp"

// Fits under a smooth robust loss on plain distances. They come before the loop, to find the right basin, and
// after it, as the L1 norm wastes a third of the data where the noise is normal.

namespace madmm::embedding {

using kernels::Noise;
using kernels::SmoothLoss;

/// Measures the noise of a fit on some pairs.
class NoiseGauge {
 public:
  /// The points will be in `unit`. A fit has the freedom to make `exact_share` of the errors zero.
  NoiseGauge(std::span<const Pair> pairs, double unit, double exact_share);

  /// A line through the typical errors of the shortest and the longest third of the pairs that are no
  /// outliers.
  Noise measure(const Matrix& y) const;

  /// The share of the errors that lie between 3 and 8 standard deviations. Normal noise has hardly any there.
  /// Outliers lie as thickly between 8 and 13, so those are taken off.
  double shoulder(const Matrix& y, Noise noise) const;

  /// The noise of the short pairs over their length.
  double relative(Noise noise) const { return noise.at(shortest_) / shortest_; }
  /// The length of the short pairs.
  double shortest() const { return shortest_; }

 private:
  std::vector<Distance> pairs_;
  double exact_share_;
  double shortest_ = 1;
};

/// As kernels::smooth_pass(), over the pairs of all ranks.
using SmoothPass =
    std::function<double(const SmoothLoss&, const Matrix& y, Matrix& gradient, Matrix& blocks)>;

/// A fit ends after `most_steps`, or once its last steps have lowered the cost by less than this share.
struct Effort {
  double least_gain;
  int most_steps;
  double negligible_cost = 0;  // It also ends once the cost is this low.
};

/// Lowers the loss by L-BFGS, preconditioned by the blocks, and returns it. The `anchored` points stay.
double smooth_fit(const SmoothPass& pass, const SmoothLoss& loss, Effort effort,
                  std::span<const int> anchored, const RunContext& run, Matrix& y);

/// Takes the loop's points to the minimum of a loss that suits their noise, if that is normal. Returns its
/// name, or nothing if the points were left alone. It sets out from the `other` points if there are any and
/// they fit better.
std::string finish_smoothly(const SmoothPass& pass, const KnownPairs& pairs, const Survey& survey,
                            const NoiseGauge& gauge, Loss loss, bool is_table, const Matrix& other,
                            Matrix& y);

}  // namespace madmm::embedding
