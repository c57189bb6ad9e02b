#pragma once

#include <algorithm>

#include <madmm/matrix.hpp>

namespace madmm {

/// The share of the domain for each mode, where neither it nor μ is given: together they cover it twice.
inline double default_support(Index count) { return std::min(0.5, 2.0 / count); }

}  // namespace madmm
