#pragma once

#include <madmm/matrix.hpp>
#include <madmm/mesh.hpp>

namespace madmm::test {

/// scale · (−d²/dx²) by second differences at n points of a periodic line of length 50.
SparseMatrix ring(Index n, double scale);

/// The graph Laplacian of a periodic grid with `side` points along each of its dimensions.
SparseMatrix torus_grid(Index side, int dimensions);

SparseMatrix sparse_identity(Index n);

/// A flat rectangle of columns × rows squares, each cut in two, with its inner vertices jittered.
Mesh rectangle(int columns, int rows);

}  // namespace madmm::test
