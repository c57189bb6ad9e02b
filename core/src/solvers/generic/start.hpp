#pragma once

#include <cstdint>

#include <madmm/solve.hpp>

#include "solvers/generic/lagrangian.hpp"

namespace madmm {

/// Checks the start, or draws one, and sets Z = A(X) and the multipliers. Returns the evaluated point.
Point start_point(Lagrangian& function, const Start& start, std::uint64_t seed);

/// Whether the manifold takes a multiple of the point x back to x, as the compact ones do.
bool has_fixed_size(Parts& parts, const Matrix& x);

}  // namespace madmm
