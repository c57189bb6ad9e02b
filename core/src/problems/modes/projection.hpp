#pragma once

#include <optional>
#include <span>

#include <madmm/matrix.hpp>

#include "kernels/tiles.hpp"
#include "problems/modes/supports.hpp"

namespace madmm {

/// Makes nearly orthonormal columns orthonormal and keeps their zeros, by Newton steps Z ← Z + |Z| ∘ (ZS)
/// with a symmetric S. The factor |Z| lets the change fade out where a support ends, so it adds no kink.
class SupportProjection {
 public:
  /// The supports must be current at each call.
  SupportProjection(Index rows, Index cols, const Supports& supports);

  /// Takes the Z of this V, without the entries that are below `specks`, and returns its strain:
  /// Σ Eᵢⱼ² / (|Z|ᵀ|Z|)ᵢⱼ for the defect E = I − ZᵀZ. A projection raises the objective by about 10λ times
  /// this. It is large where two columns overlap with one sign only, as their overlap must then be wiped out.
  double load(const Matrix& v, kernels::Thresholds thresholds, kernels::Thresholds specks);

  /// Gives up Z, if it can bring every entry of the defect within `tolerance`.
  std::optional<Matrix> apply(double tolerance);

 private:
  using Tile = Eigen::Map<Matrix>;

  Tile change(const Matrix& s, Rows rows) const;
  void keep_defect(std::span<const double> gram_sums);
  Matrix newton_step(double tolerance);

  Matrix z_;
  const Supports& supports_;
  Matrix defect_;
  TileSums sums_;
};

}  // namespace madmm
