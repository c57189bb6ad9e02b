#pragma once

#include <cstdint>

#include "kernels/pair_table.hpp"
#include "problems/embedding/pair_terms.hpp"
#include "problems/embedding/survey.hpp"

namespace madmm::embedding {

/// The terms of a full table, read in place. Every pair has c = 1, and an unknown one has weight 0. H is then
/// a sum over all pairs, which has a closed form in k×k moments, so an iteration crosses the table just once.
class TableTerms final : public PairTerms {
 public:
  /// Whether the pairs are a table so nearly full, and so evenly weighted, that one c suits them all.
  static bool suit(const KnownPairs& pairs, const Survey& survey);

  TableTerms(const KnownPairs& pairs, const Survey& survey, double unit, Index dimension);

  double local_scale(Index /*point*/) const override { return 1; }
  double capacity() const override { return pairs_; }  // About so, since the weights are even.
  void clear_multipliers() override;
  void sweep(const Matrix& y, double rho, Sweep& out) override;
  void curvature(const Matrix& p, double rho, Matrix& out) override;
  kernels::LineSums along(const Matrix& p) override;

  kernels::TablePasses& passes() { return passes_; }

 private:
  /// About how many of this rank's multipliers are inside their bounds.
  double free_pairs() const;
  void state_of_pairs(const Archive& archive) override;
  void take_direction(const Matrix& p);

  const Communicator& ranks_;
  kernels::TablePasses passes_;
  Vector multipliers_;
  double pairs_;
  Matrix y_;      // Centred.
  Matrix p_;      // Centred.
  Matrix y_y_;    // YᵀY
  Matrix y_p_;    // YᵀP
  Matrix small_;  // k×k
  TileSums sums_;
};

}  // namespace madmm::embedding
