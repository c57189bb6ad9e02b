#pragma once

#include <cmath>

#include <madmm/laplacian.hpp>

#include "base/run_context.hpp"

namespace madmm {

/// Does as graph_laplacian(), within a run that has begun.
Laplacian laplacian_of_graph(const SparseMatrix& adjacency, Fragments fragments, const RunContext& run);

/// Compares an entry with its mirror image, in a matrix whose largest entry has this size.
inline bool is_symmetric_but_for_rounding(double value, double mirrored, double largest) {
  return std::abs(value - mirrored) <= 1e-6 * std::abs(value) + 1e-12 * largest;
}

}  // namespace madmm
