#pragma once

#include <memory>

#include "linalg/shifted_ldlt.hpp"
#include "problems/orbitals/pencil.hpp"

namespace madmm {

/// The inverse of the curvature of tr(XᴴWX) + ρ/2 ‖X − Z‖² along XᴴSX = I, as a Preconditioner.
///
/// The energy ignores a turn XΩ within the span, which only ρ resists. A step of column j out of the span has
/// the curvature 2(W − θⱼS) + ρI, where θⱼ is its energy. Core and valence orbitals differ there by orders.
class PencilPreconditioner {
 public:
  /// The arguments must outlive it.
  PencilPreconditioner(const Pencil& pencil, const PencilSpectrum& spectrum);

  void operator()(const Matrix& x, double rho, const Matrix& v, Matrix& out);

 private:
  Matrix by_eigenvectors(const Matrix& x, double rho, const Matrix& v);
  Matrix by_factor(double rho, const Matrix& v);

  const Pencil& pencil_;
  const PencilSpectrum& spectrum_;
  double rho_ = -1;  // For which the rest is made.
  Eigenpairs pairs_;
  Vector squares_;  // Of the lengths of those vectors.
  std::unique_ptr<ShiftedLdlt> factor_;
};

}  // namespace madmm
