#pragma once

#include <limits>
#include <span>
#include <vector>

#include "kernels/block.hpp"
#include "kernels/pair_losses.hpp"
#include "kernels/triangle.hpp"

namespace madmm::kernels {

/// A view of some rows of a triangle of plain distances, in which NaN is unknown. Every c is 1.
struct PairTable {
  Triangle triangle{};
  Rows rows{};
  const double* distances = nullptr;
  const double* weights = nullptr;  // This is null where all are 1.
  double distance_scale = 1;        // The values are multiplied by these as they are read.
  double weight_scale = 1;
  double missing = std::numeric_limits<double>::quiet_NaN();  // This value is unknown too.
  NonsmoothLoss loss = NonsmoothLoss::squared;
  const double* included = nullptr;  // If given, a sweep leaves out the points that have a 0 here.
};

/// Passes over a table on all threads, each of which reads a pair once and serves both of its points. It
/// keeps its memory, so only the first pass of a width allocates.
class TablePasses {
 public:
  explicit TablePasses(const PairTable& table);

  const PairTable& table() const { return table_; }

  /// Takes the Z-step of pair_losses.hpp, with a multiplier per distance. A row of `forces` is [Σ λe, Σ Δλ
  /// e].
  PairSums sweep(Block<const double> y, double rho, double* multipliers, Block<double> forces);

  /// Returns the sum of a loss, whose shape must be the biweight. A row of `out` is its gradient, and then Σ
  /// w · curvature.
  double smooth_pass(const SmoothLoss& loss, Block<const double> y, Block<double> out);

  /// Sets out to D · x for the squared distances. An unknown distance counts as the mean of its points'
  /// radii, and if `capped`, a known one as at most their sum.
  void squares_product(std::span<const double> radii, bool capped, Block<const double> x, Block<double> out);

 private:
  template <class Pass>
  void run(Block<const double> x, Block<double> out, const Pass& pass);

  PairTable table_;
  std::vector<Rows> chunks_;  // Each has its own sums, which are added in order.
  std::vector<PairSums> totals_;
  std::vector<double> columns_;
};

}  // namespace madmm::kernels
