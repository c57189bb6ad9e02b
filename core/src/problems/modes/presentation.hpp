#pragma once

#include <span>

#include <madmm/modes.hpp>

#include "linalg/level.hpp"

namespace madmm {

/// Fills in the modes, energies, supports and objective of a result whose μ is set. `x` is in the coordinates
/// of the finest level, where row i of the Laplacian stands at place[i].
void present(const Matrix& x, const Level& finest, std::span<const int> place,
             std::span<const int> row_of_vertex, ModesResult& result);

/// Modes that are single vertices can keep a trace of each other, which fades only slowly. This removes it.
void round_if_single_vertices(Matrix& x);

}  // namespace madmm
