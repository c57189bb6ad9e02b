#pragma once

#include <functional>
#include <vector>

#include "graph/adjacency.hpp"
#include "problems/embedding/pair_terms.hpp"
#include "problems/embedding/survey.hpp"
#include "problems/embedding/trilateration.hpp"

namespace madmm::embedding {

/// The terms of a sparse list, copied into compressed rows.
class ListTerms final : public PairTerms {
 public:
  /// Under the tuned preset a pair's c is its weight over the local scale, so that crowded and empty regions
  /// of a network settle at the same rate. Under the paper's it is the weight.
  ListTerms(const KnownPairs& pairs, const Survey& survey, double unit, const EmbeddingSettings& settings);

  double local_scale(Index point) const override { return local_scales_[point]; }
  double capacity() const override { return capacity_; }
  bool is_plain() const override { return loss_ == kernels::SharpLoss::squared && uppers_.empty(); }
  void for_each_term(const std::function<void(const Term&, double&)>& visit) override;
  void clear_multipliers() override;
  void sweep(const Matrix& y, double rho, Sweep& out) override;
  void curvature(const Matrix& p, double rho, Matrix& out) override;
  kernels::LineSums along(const Matrix& p) override;
  double smooth_pass(const kernels::SmoothLoss& loss, const Matrix& y, Matrix& gradient,
                     Matrix& blocks) override;
  void relocate(Matrix& y) override {
    if (relocates_) trilateration_.relocate(list(), local_scales_, multipliers_, y);
  }

  /// Multiplies each weight by trust(pair), whose distances are in the solver's unit. Returns whether any
  /// fell to under a half.
  bool lighten(const std::function<double(const Pair&)>& trust);
  /// Whether a robust fit has cut down weights that were far above all others.
  bool has_levelled() const { return levelled_; }
  /// Gives the pairs the caller's weights again, for smooth_pass(). No sweep may follow.
  void weigh_as_given(const KnownPairs& pairs, const Survey& survey);

  /// This rank's pairs.
  kernels::PairList list() const;
  const Adjacency& graph() const { return graph_; }

 private:
  void state_of_pairs(const Archive& archive) override;
  void compress(const KnownPairs& pairs, double unit, const Survey& survey);
  void measure_local_scales();
  void level_weights(const Survey& survey);
  double scale_of(Index point, Index entry) const;
  void take_in_slopes();
  void choose_stiffnesses();

  const Communicator& ranks_;
  Adjacency graph_;
  std::vector<double> lowers_;  // Empty without bounds, as is the next.
  std::vector<double> uppers_;
  kernels::SharpLoss loss_;
  bool relocates_;
  bool levelled_ = false;
  std::vector<double> weights_;
  std::vector<float> stiffnesses_;
  std::vector<double> multipliers_;
  Vector local_scales_;
  double capacity_ = 0;
  double pass_work_;
  Matrix line_;  // [Y, P]
  Trilateration trilateration_;
  TileSums sums_;
};

}  // namespace madmm::embedding
