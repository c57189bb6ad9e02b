#pragma once

#include <cstdint>

#include "solvers/generic/parts.hpp"

// What random probes tell of the rows of a Hessian that is hidden in callbacks. All ranks make these calls.

namespace madmm {

/// The range of the positive numbers among those of all ranks. All three are zero if there are none.
struct Spread {
  double least = 0;
  double most = 0;
  double typical = 0;  // The geometric mean.

  double ratio() const { return least > 0 ? most / least : 1; }
};

Spread spread_of(const Vector& values, const Communicator& ranks);

/// The root mean square of each row of the Riemannian Hessian of f, times tangent noise whose rows have the
/// given sizes. A row in which f is linear gets zero, and so do all if a probe leaves the domain of f.
Vector cost_response(Parts& parts, const Matrix& x, const Vector& sizes, std::uint64_t seed);

/// About the diagonal of A′(x)ᵀA′(x), as a mean for each row.
Vector map_diagonal(Parts& parts, Index term, const Matrix& x, std::uint64_t seed);

/// The ratio between the extremes of map_diagonal() that its noise does not reach.
double sampling_spread(Parts& parts);

}  // namespace madmm
