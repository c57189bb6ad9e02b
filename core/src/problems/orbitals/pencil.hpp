#pragma once

#include <memory>

#include <madmm/orbitals.hpp>

#include "base/run_context.hpp"
#include "hermitian/frames.hpp"
#include "hermitian/operators.hpp"
#include "linalg/shifted_ldlt.hpp"

namespace madmm {

/// A Hamiltonian in its basis scaled to unit length, where the solver's X has the zeros of Φ and no units.
struct Pencil {
  /// Throws an InputError that names the first fault.
  Pencil(const Hamiltonian& hamiltonian, Index count, const RunContext& run);

  Index rows() const { return w.rows(); }
  Frames frames() const { return {field, s}; }

  Field field;
  Operator w;
  Operator s;      // An empty overlap stands for the identity.
  Vector scale;    // The modes are Φ = diag(scale) X.
  Vector weights;  // These weigh the rows of X in the L1 term.
  Vector shares;   // Each row has this share of the domain.
  bool dense;      // If so, all its eigenpairs cost less than sparse factors.
};

/// Eigenpairs of a pencil, with XᴴSX = I.
struct PencilSpectrum {
  Eigenpairs pairs;  // A dense pencil gives all of them.
  double floor = 0;  // A sparse pencil gives this shift, a little below its lowest eigenvalue.
  bool converged = true;
};

/// Returns the lowest `count` pairs, followed by `rough` more that are right to some digits, where there are
/// as many.
PencilSpectrum pencil_spectrum(const Pencil& pencil, Index count, Index rough, const RunContext& run);

/// Returns the real form of W − σS.
SparseMatrix shifted_form(const Pencil& pencil, double sigma);

/// The inverse of the curvature of tr(XᴴWX) + ρ/2 ‖X − Z‖² along XᴴSX = I, as a Preconditioner.
///
/// The energy ignores a rotation XΩ within the span, which only ρ resists. A step of column j out of the span
/// has the curvature 2(W − θⱼS) + ρI, where θⱼ is its energy. Core and valence orbitals differ there by
/// orders.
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
  double rho_ = -1;  // The rest was computed for this penalty.
  Eigenpairs pairs_;
  Vector squares_;  // These are the squared lengths of those vectors.
  std::unique_ptr<ShiftedLdlt> factor_;
};

}  // namespace madmm
