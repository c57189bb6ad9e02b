#pragma once

#include <array>
#include <vector>

#include <madmm/laplacian.hpp>
#include <madmm/matrix.hpp>
#include <madmm/mesh.hpp>

namespace madmm {

/// The part of a mesh that its Laplacian kept, numbered by the Laplacian's rows, centred and of unit area.
struct Surface {
  Surface() = default;
  Surface(const Mesh& mesh, const Laplacian& laplacian);

  Matrix positions;
  std::vector<std::array<int, 3>> triangles;
  std::vector<int> row_of_vertex;  // A vertex that was left out has the row of the nearest one kept.
  std::vector<int> vertex_of_row;  // The first, where several were welded.
};

}  // namespace madmm
