#pragma once

#include <cstdint>
#include <vector>

#include <madmm/mesh.hpp>

namespace madmm {

/// A vertex is in no triangle, on a boundary, or surrounded by triangles.
enum class VertexKind : std::uint8_t { isolated, boundary, interior };

/// Classifies each vertex, in one pass and without finding the edges.
std::vector<VertexKind> classify_vertices(const Mesh& mesh);

}  // namespace madmm
