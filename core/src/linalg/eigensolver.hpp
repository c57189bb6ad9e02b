#pragma once

#include <cstddef>

#include "base/run_context.hpp"
#include "linalg/dense.hpp"
#include "linalg/hierarchy.hpp"

namespace madmm {

/// Says whether functions up to this energy are smooth on the level, so that the next coarser one can show
/// them. All ranks that divide it call this.
bool smooth_on(const Level& level, double energy);

/// This is enough for eigenvectors that are only a start.
constexpr double rough_eigen_tolerance = 1e-3;

/// Returns the `count` lowest eigenpairs of the first of these levels, with no start from the others.
Eigenpairs eigenpairs_of_level(std::span<const Level> levels, Index count, double tolerance,
                               const RunContext& run);

/// Returns the `count` lowest eigenpairs of the finest level, with errors of about `tolerance` or less, by
/// the method that is quickest for the sizes:
/// - Multigrid and LOBPCG, from 30,000 rows and 3,000 per pair on. Time and memory grow linearly.
/// - Otherwise Lanczos on the factorised inverse, by blocks for many pairs, or a dense solver for few rows.
/// - Inverse subspace iteration where those miss copies of a repeated eigenvalue.
Eigenpairs lowest_eigenpairs(const Hierarchy& levels, Index count, double tolerance,
                             const RunContext& run = {});

/// Does the same for W φ = λ m φ, with the vectors as √m φ.
Eigenpairs lowest_eigenpairs(const SparseMatrix& stiffness, const Vector& mass, Index count, double tolerance,
                             const RunContext& run = {});

/// Returns m^-½ W m^-½, whose eigenvectors are those of W φ = λ m φ times √m.
SparseMatrix mass_normalised(const SparseMatrix& stiffness, const Vector& mass);

}  // namespace madmm
