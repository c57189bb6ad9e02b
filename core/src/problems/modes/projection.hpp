#pragma once

#include <madmm/matrix.hpp>

#include "kernels/shrink.hpp"
#include "kernels/tiles.hpp"

namespace madmm {

/// Makes nearly orthonormal columns orthonormal and keeps their zeros, by Newton steps Z ← Z + |Z| ∘ (ZS)
/// with a symmetric S. The factor |Z| lets the change fade out where a support ends, so it adds no kink.
class SupportProjection {
 public:
  SupportProjection(Index rows, Index cols);

  /// Zeroes the entries that are below their row's threshold. Returns the defect I − ZᵀZ.
  Matrix prune(Matrix& z, kernels::Thresholds thresholds);

  /// Σ Eᵢⱼ² / (|Z|ᵀ|Z|)ᵢⱼ for the defect E. A projection raises the objective by about 10λ times
  /// this. It is large where two columns overlap with one sign only, as their overlap must then be wiped out.
  double strain(const Matrix& z, const Matrix& defect);

  /// Whether it brought every entry of the defect within `tolerance`. If not, z is spoilt.
  [[nodiscard]] bool apply(Matrix& z, Matrix defect, double tolerance);

 private:
  template <class AddTile>
  Matrix summed(const Matrix& z, const AddTile& add_tile);
  Block<const double> change(const Matrix& z, const Matrix& s, Rows rows);
  Matrix newton_step(const Matrix& z, Matrix defect, double tolerance);

  Matrix scratch_;
  TileSums sums_;
};

}  // namespace madmm
