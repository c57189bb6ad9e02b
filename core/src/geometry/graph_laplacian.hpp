#pragma once

#include <madmm/laplacian.hpp>

#include "base/run_context.hpp"

namespace madmm {

/// graph_laplacian() within a run that has begun.
Laplacian laplacian_of_graph(const SparseMatrix& adjacency, Fragments fragments, const RunContext& run);

}  // namespace madmm
