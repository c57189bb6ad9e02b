#pragma once

#include <cstdint>
#include <vector>

#include <madmm/mesh.hpp>

namespace madmm {

/// How triangles lie around a vertex.
enum class Surround : std::uint8_t { none, open, closed };

/// That of each vertex, in one pass and without finding the edges.
std::vector<Surround> vertex_surrounds(const Mesh& mesh);

}  // namespace madmm
