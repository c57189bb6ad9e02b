#pragma once

#include <madmm/matrix.hpp>

namespace madmm::test {

/// scale · (−d²/dx²) by second differences at n points of a periodic line of length 50.
SparseMatrix ring(Index n, double scale);

/// The graph Laplacian of a periodic grid with `side` points along each of its dimensions.
SparseMatrix torus_grid(Index side, int dimensions);

SparseMatrix sparse_identity(Index n);

}  // namespace madmm::test
