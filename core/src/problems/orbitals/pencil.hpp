#pragma once

#include <madmm/orbitals.hpp>

#include "base/run_context.hpp"
#include "hermitian/frames.hpp"
#include "hermitian/operators.hpp"

namespace madmm {

/// A Hamiltonian in its basis scaled to unit length, where the solver's X has the zeros of Φ and no units.
struct Pencil {
  /// Throws an InputError that names the first fault.
  Pencil(const Hamiltonian& hamiltonian, Index count, const RunContext& run);

  Index rows() const { return w.rows(); }
  Frames frames() const { return {field, s}; }

  Field field;
  Operator w;
  Operator s;      // Empty for the identity.
  Vector scale;    // Φ = diag(scale) X.
  Vector weights;  // Of the rows of X in the L1 term.
  Vector shares;   // Of the rows in the domain.
  bool dense;      // Whether all its eigenpairs cost less than sparse factors.
};

/// Eigenpairs of a pencil, with XᴴSX = I.
struct PencilSpectrum {
  Eigenpairs pairs;  // All of a dense pencil.
  double floor = 0;  // Of a sparse one: a little below the lowest eigenvalue.
  bool converged = true;
};

/// The lowest `count` pairs, followed by `rough` more that are right to some digits, where there are as many.
PencilSpectrum pencil_spectrum(const Pencil& pencil, Index count, Index rough, const RunContext& run);

/// The real form of W − σS.
SparseMatrix shifted_form(const Pencil& pencil, double sigma);

}  // namespace madmm
