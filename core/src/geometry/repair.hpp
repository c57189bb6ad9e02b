#pragma once

#include <vector>

#include <madmm/laplacian.hpp>
#include <madmm/mesh.hpp>

#include "base/polling.hpp"

namespace madmm {

/// A mesh that an operator can be built on: every vertex is in a triangle, every edge has a length, and no
/// triangle occurs twice. Vertices and triangles keep their order, so a clean mesh equals its input.
struct RepairedMesh {
  Mesh mesh;
  /// This has the vertex of `mesh` for each input vertex, or -1 where it was left out.
  std::vector<int> row_of_vertex;
  /// This has the first input vertex for each vertex of `mesh`.
  std::vector<int> vertex_of_row;
  std::vector<Repair> repairs;
  Index components = 0;
  Index boundary_edges = 0;
};

/// Throws an InputError for a mesh without area, a coordinate that is not finite or an index out of range.
RepairedMesh repair_mesh(const Mesh& input, Fragments fragments, const RunContext& run = unstoppable_run());

/// Returns row_of_vertex without gaps: a vertex that was left out gets the row of the nearest one that was
/// kept.
std::vector<int> rows_without_gaps(const Mesh& input, const RepairedMesh& repaired);

}  // namespace madmm
