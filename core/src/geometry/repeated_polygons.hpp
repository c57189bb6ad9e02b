#pragma once

#include <vector>

#include <madmm/mesh.hpp>

#include "geometry/edge_table.hpp"

namespace madmm {

/// Returns the triangles of each polygon that repeats an earlier one but was cut along other diagonals, as is
/// the back of a double-sided mesh of quads. A polygon is a patch that has all its vertices on its outline.
std::vector<int> repeated_polygons(const Mesh& mesh, const EdgeTable& edges);

}  // namespace madmm
