#pragma once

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
  void clear_multipliers() override;
  void sweep(const Matrix& y, double rho, Sweep& out) override;
  void curvature(const Matrix& p, double rho, Matrix& out) override;
  kernels::LineSums along(const Matrix& p) override;
  void relocate(Matrix& y) override { trilateration_.relocate(list(), local_scales_, multipliers_, y); }

  /// This rank's pairs.
  kernels::PairList list() const;
  const Adjacency& graph() const { return graph_; }

 private:
  void state_of_pairs(const Archive& archive) override;
  void compress(const KnownPairs& pairs, double unit, const Survey& survey);
  void measure_local_scales();
  void choose_stiffnesses();

  const Communicator& ranks_;
  Adjacency graph_;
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
