#pragma once

#include <cstddef>

#include "linalg/dense.hpp"
#include "linalg/hierarchy.hpp"

namespace madmm {

struct CoarseSpectrum {
  std::size_t depth;
  Eigenpairs pairs;
};

/// The `count` lowest eigenpairs of the coarsest level that resolves them.
CoarseSpectrum coarse_spectrum(const Hierarchy& levels, Index count);

/// The `count` lowest eigenpairs of the finest level. On a large one, the eigenvectors of a coarse level
/// are carried up and improved, in time and memory that grow linearly, until their errors are about
/// `tolerance`. It is factorised instead if it has under 30,000 rows or 3,000 per pair, no coarse level, or
/// if that fails.
Eigenpairs lowest_eigenpairs(const Hierarchy& levels, Index count, double tolerance);

/// The same for W φ = λ m φ, with the vectors as √m φ.
Eigenpairs lowest_eigenpairs(const SparseMatrix& stiffness, const Vector& mass, Index count,
                             double tolerance);

}  // namespace madmm
