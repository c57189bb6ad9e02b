#pragma once

#include <cstdint>

#include "kernels/pair_table.hpp"
#include "problems/embedding/known_pairs.hpp"
#include "problems/embedding/pair_terms.hpp"

namespace madmm::embedding {

/// The terms of a full table, read in place. Every pair has c = 1, and an unknown one has weight 0. H is then
/// a sum over all pairs, which has a closed form in k×k moments, so an iteration crosses the table just once.
class TableTerms final : public PairTerms {
 public:
  /// Returns whether the pairs are a table so nearly full, and so evenly weighted, that one penalty
  /// weight suits them all.
  static bool suit(const KnownPairs& pairs, const PairStatistics& statistics);

  /// Returns 1 for each point of such a table, but 0 for the few that one c does not suit: those with few or
  /// light pairs, which it would hold back, and those with very long `radii`, which would hold back all
  /// others. The result is empty if they are many.
  static std::vector<double> included_points(const KnownPairs& pairs, const PairStatistics& statistics,
                                             std::span<const double> radii);

  TableTerms(const KnownPairs& pairs, const PairStatistics& statistics, double unit,
             const EmbeddingSettings& settings, std::span<const double> included = {});

  double local_scale(Index /*point*/) const override { return 1; }
  double squared_bound_norm() const override { return pairs_; }  // The weights are nearly even.
  bool is_unmodified() const override { return passes_.table().loss == kernels::NonsmoothLoss::squared; }
  void for_each_term(const std::function<void(const Term&, double&)>& visit) override;
  void clear_multipliers() override;
  void sweep(const Matrix& y, double rho, Sweep& out) override;
  void curvature(const Matrix& p, double rho, Matrix& out) override;
  kernels::LineSums along(const Matrix& p) override;
  double smooth_pass(const kernels::SmoothLoss& loss, const Matrix& y, Matrix& gradient,
                     Matrix& blocks) override;

  kernels::TablePasses& passes() { return passes_; }

 private:
  /// Returns about how many of this rank's multipliers are inside their bounds.
  double free_pairs(const Matrix& y) const;
  void state_of_pairs(const Archive& archive) override;
  void take_direction(const Matrix& p);

  const RunContext& run_;
  const Communicator& ranks_;
  kernels::TablePasses passes_;
  Vector multipliers_;
  double pairs_;
  Matrix y_;  // Both Y and P are centred.
  Matrix p_;
  Matrix y_y_;    // YᵀY
  Matrix y_p_;    // YᵀP
  Matrix small_;  // k×k
  TileSums sums_;
};

}  // namespace madmm::embedding
