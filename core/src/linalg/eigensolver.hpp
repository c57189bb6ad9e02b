#pragma once

#include <madmm/matrix.hpp>

#include "linalg/dense.hpp"

namespace madmm {

/// The `count` lowest eigenpairs of a symmetric matrix, which may be singular or indefinite, for any count up
/// to its size. No copy of a repeated eigenvalue is missed.
Eigenpairs lowest_eigenpairs(const SparseMatrix& matrix, Index count);

/// m^-½ W m^-½, whose eigenvectors are those of W φ = λ m φ times √m.
SparseMatrix mass_normalised(const SparseMatrix& stiffness, const Vector& mass);

}  // namespace madmm
