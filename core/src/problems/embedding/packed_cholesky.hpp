#pragma once

#include <algorithm>
#include <cmath>

#include "kernels/block.hpp"

// The many tiny systems of an embedding are solved by Cholesky, in place on a lower triangle that is packed
// row by row.

namespace madmm::embedding {

constexpr Index packed_size(Index rows) { return rows * (rows + 1) / 2; }

/// The diagonal of the factor is stored inverted. A pivot that rounding has eaten is raised.
inline void factorise_packed(double* matrix, Index size) {
  for (Index a = 0; a < size; ++a) {
    double* row = matrix + packed_size(a);
    for (Index b = 0; b <= a; ++b) {
      const double* above = matrix + packed_size(b);
      double rest = row[b];
      for (Index c = 0; c < b; ++c) rest -= row[c] * above[c];
      row[b] = b < a ? rest * above[b] : 1 / std::sqrt(std::max(rest, 1e-14 * row[a] + 1e-200));
    }
  }
}

inline void solve_packed(const double* factor, Index size, double* x) {
  for (Index a = 0; a < size; ++a) {
    const double* row = factor + packed_size(a);
    for (Index b = 0; b < a; ++b) x[a] -= row[b] * x[b];
    x[a] *= row[a];
  }
  for (Index a = size - 1; a >= 0; --a) {
    const double* row = factor + packed_size(a);
    x[a] *= row[a];
    for (Index b = 0; b < a; ++b) x[b] -= row[b] * x[a];
  }
}

}  // namespace madmm::embedding
