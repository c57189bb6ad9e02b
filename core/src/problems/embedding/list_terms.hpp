#pragma once

#include <functional>
#include <span>
#include <vector>

#include <madmm/communicator.hpp>
#include <madmm/matrix.hpp>

#include "graph/adjacency.hpp"
#include "kernels/pair_list.hpp"
#include "problems/embedding/known_pairs.hpp"
#include "problems/embedding/pair_terms.hpp"

namespace madmm::embedding {

/// Frees the points that descent has left at a mirror image of their place, as happens to those with few
/// partners. A move δ changes a pair's residual by 2e·δ + ‖δ‖². With ‖δ‖² taken for one more unknown that is
/// linear, so its fit has no false minima.
class Relocation {
 public:
  Relocation(Index points, Index dimension, const Communicator& ranks);

  /// Refits each point at which most multipliers are at their bounds, and keeps the moves that clearly lower
  /// the point's cost. Their pairs' multipliers start anew.
  void relocate(const kernels::PairList& list, const Vector& local_scales, std::span<double> multipliers,
                Matrix& y);

 private:
  void find_candidates(const kernels::PairList& list, std::span<const double> multipliers);
  void refit(const kernels::PairList& list, const Vector& local_scales, double softness, const Matrix& y);
  void score_moves(const kernels::PairList& list, const Matrix& y);

  const Communicator& ranks_;
  Vector scores_;  // A score is positive for a point that is to be tried, or moved.
  std::vector<int> candidates_;
  Matrix moves_;    // A row holds [δ, ‖δ‖²] of a candidate.
  Matrix systems_;  // A row holds a candidate's packed normal equations, their right side, and scratch.
};

/// The terms of a sparse list, copied into compressed rows.
class ListTerms final : public PairTerms {
 public:
  /// Under the tuned preset a pair's c is its weight over the local scale, so that crowded and empty regions
  /// of a network settle at the same rate. Under the paper's it is the weight.
  ListTerms(const KnownPairs& pairs, const PairStatistics& statistics, double unit,
            const EmbeddingSettings& settings);

  double local_scale(Index point) const override { return local_scales_[point]; }
  double squared_bound_norm() const override { return squared_bound_norm_; }
  bool is_unmodified() const override { return loss_ == kernels::NonsmoothLoss::squared && uppers_.empty(); }
  void for_each_term(const std::function<void(const Term&, double&)>& visit) override;
  void clear_multipliers() override;
  void sweep(const Matrix& y, double rho, Sweep& out) override;
  void curvature(const Matrix& p, double rho, Matrix& out) override;
  kernels::LineSums along(const Matrix& p) override;
  double smooth_pass(const kernels::SmoothLoss& loss, const Matrix& y, Matrix& gradient,
                     Matrix& blocks) override;
  void relocate(Matrix& y) override {
    if (relocates_) relocation_.relocate(list(), local_scales_, multipliers_, y);
  }

  /// Multiplies each weight by factor_of(pair), whose distances are in the solver's unit. Returns whether any
  /// fell to under a half.
  bool downweight(const std::function<double(const Pair&)>& factor_of);
  /// Returns whether a robust fit has cut down weights that were far above all others.
  bool has_capped_weights() const { return capped_; }
  /// Gives the pairs the caller's weights again, for smooth_pass(). No sweep may follow.
  void weigh_as_given(const KnownPairs& pairs, const PairStatistics& statistics);

  /// Returns this rank's pairs.
  kernels::PairList list() const;
  const Adjacency& graph() const { return graph_; }

 private:
  void state_of_pairs(const Archive& archive) override;
  void compress(const KnownPairs& pairs, double unit, const PairStatistics& statistics);
  void measure_local_scales();
  void cap_weights(const PairStatistics& statistics);
  double scale_of(Index point, Index entry) const;
  void scale_weights_by_slopes();
  void choose_stiffnesses();

  const Communicator& ranks_;
  Adjacency graph_;
  std::vector<double> lowers_;  // Both vectors are empty without bounds.
  std::vector<double> uppers_;
  kernels::NonsmoothLoss loss_;
  bool relocates_;
  bool capped_ = false;
  std::vector<double> weights_;
  std::vector<float> stiffnesses_;
  std::vector<double> multipliers_;
  Vector local_scales_;
  double squared_bound_norm_ = 0;
  double pass_work_;
  Matrix line_;  // This is [Y, P].
  Relocation relocation_;
  TileSums sums_;
};

}  // namespace madmm::embedding
