#pragma once

#include <array>
#include <vector>

#include <madmm/matrix.hpp>
#include <madmm/mesh.hpp>

#include "geometry/repair.hpp"

namespace madmm {

/// A mesh as it was repaired, numbered by the rows of its Laplacian, centred and of unit area.
struct Surface {
  Surface() = default;
  Surface(const Mesh& input, RepairedMesh repaired, const Vector& mass);

  Matrix positions;
  std::vector<std::array<int, 3>> triangles;  // They face outwards.
  std::vector<int> row_of_vertex;  // A vertex that was left out has the row of the nearest one kept.
  std::vector<int> vertex_of_row;  // Where several were welded, this is the first.
};

/// Builds the surface for callers that need no Laplacian.
Surface surface_of(const Mesh& input);

}  // namespace madmm
