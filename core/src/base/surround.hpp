#pragma once

#include <cstdint>
#include <vector>

#include <madmm/mesh.hpp>

namespace madmm {

/// A vertex is in no triangle, on a boundary, or surrounded by triangles.
enum class Surround : std::uint8_t { none, open, closed };

/// Classifies each vertex, in one pass and without finding the edges.
std::vector<Surround> vertex_surrounds(const Mesh& mesh);

}  // namespace madmm
