#include "base/boundary_vertices.hpp"

#include <madmm/export.hpp>

#include "base/hash.hpp"

namespace madmm {

// This is exported for madmm::io, and is no part of the API.
MADMM_EXPORT std::vector<VertexKind> classify_vertices(const Mesh& mesh) {
  // Around a closed vertex each neighbour is met an even number of times, so their hashes cancel.
  std::vector<std::uint64_t> link_hashes(mesh.vertices.size());
  std::vector<VertexKind> kinds(mesh.vertices.size(), VertexKind::isolated);
  for (const auto& triangle : mesh.triangles) {
    const std::uint64_t all = scramble(triangle[0]) ^ scramble(triangle[1]) ^ scramble(triangle[2]);
    for (const int v : triangle) {
      link_hashes[v] ^= all ^ scramble(v);
      kinds[v] = link_hashes[v] == 0 ? VertexKind::interior : VertexKind::boundary;
    }
  }
  return kinds;
}

}  // namespace madmm
