#pragma once

#include <madmm/matrix.hpp>

#include "kernels/tiles.hpp"
#include "problems/modes/supports.hpp"

namespace madmm {

/// Makes nearly orthonormal columns orthonormal and keeps their zeros, by Newton steps Z ← Z + |Z| ∘ (ZS)
/// with a symmetric S. The factor |Z| lets the change fade out where a support ends, so it adds no kink.
class SupportProjection {
 public:
  /// It works on `z` in place, whose supports must be current at each call.
  SupportProjection(Matrix& z, const Supports& supports);

  /// Zeroes the entries that are below their row's threshold. Call it first for each new Z.
  void prune(kernels::Thresholds thresholds);

  /// Σ Eᵢⱼ² / (|Z|ᵀ|Z|)ᵢⱼ for the defect E = I − ZᵀZ. A projection raises the objective by about 10λ times
  /// this. It is large where two columns overlap with one sign only, as their overlap must then be wiped out.
  double strain();

  /// Whether it brought every entry of the defect within `tolerance`. If not, Z is spoilt.
  [[nodiscard]] bool apply(double tolerance);

 private:
  template <class Prepare>
  Matrix self_gram(Matrix& block, const Prepare& prepare);
  template <class Prepare>
  Matrix gram_with_scratch(const Prepare& prepare);
  void find_change(const Matrix& s, Rows rows);
  Matrix newton_step(double tolerance);

  Matrix& z_;
  const Supports& supports_;
  Matrix defect_;
  Matrix scratch_;
  TileSums sums_;
};

}  // namespace madmm
