#pragma once

#include <cstdint>

#include <madmm/solve.hpp>

#include "solvers/generic/lagrangian.hpp"

namespace madmm {

/// Checks the start, or draws one, and sets Z = A(X) and the multipliers. Returns the evaluated point.
Point start_point(Lagrangian& function, const Start& start, std::uint64_t seed);

}  // namespace madmm
