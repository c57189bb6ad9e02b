#pragma once

#include <cmath>

#include "base/require.hpp"

namespace madmm {

/// The weight of a term, if it keeps the term convex.
inline double checked_weight(double weight, const char* name) {
  require(weight >= 0 && std::isfinite(weight), name, " must be zero or a positive number, not ", weight);
  return weight;
}

}  // namespace madmm
