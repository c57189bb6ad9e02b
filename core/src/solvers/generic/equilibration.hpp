#pragma once

#include <cstdint>

#include "solvers/generic/parts.hpp"

namespace madmm {

/// Where the Euclidean factors of the manifold are in units of their own, or far from the origin, gives
/// `parts` coordinates in which all entries matter alike near the point x. All ranks call it.
void equilibrate(Parts& parts, const Matrix& x, std::uint64_t seed);

/// Where a map is far more sensitive to some rows of X than to others, gives the rows of its term their own
/// scales, if the term allows that. x is in the coordinates of the parts. All ranks call it.
void equilibrate_term(Parts& parts, Index term, const Matrix& x, std::uint64_t seed);

}  // namespace madmm
