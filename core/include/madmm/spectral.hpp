#pragma once

#include <madmm/export.hpp>
#include <madmm/laplacian.hpp>
#include <madmm/matrix.hpp>
#include <madmm/options.hpp>
#include <madmm/solve.hpp>

namespace madmm {

/// Solutions of W φ = λ m φ.
struct Spectrum {
  Vector values;   ///< Ascending.
  Matrix vectors;  ///< A column each, with ΦᵀmΦ = I, and the rows of the Laplacian.
};

/// The `count` lowest eigenpairs, with every copy of a repeated eigenvalue. Of the options it heeds the time
/// limit, the interrupt flag and the progress callback, and throws Stopped if one of them ends it.
MADMM_EXPORT Spectrum eigenpairs(const Laplacian& laplacian, Index count, const Options& options = {});

/// One multigrid cycle for (2H + ρI)⁻¹ with H = m^-½ W m^-½, which suits the cost tr(XᵀHX) and terms on X
/// itself. For a matrix of your own, pass operator_laplacian() of it. It serves one solve at a time; copies
/// of it work apart.
MADMM_EXPORT Preconditioner multigrid_preconditioner(const Laplacian& laplacian);

}  // namespace madmm
