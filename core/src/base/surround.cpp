#include "base/surround.hpp"

#include <madmm/export.hpp>

#include "base/hash.hpp"

namespace madmm {

// This is exported for madmm::io, and is no part of the API.
MADMM_EXPORT std::vector<Surround> vertex_surrounds(const Mesh& mesh) {
  // Around a closed vertex each neighbour is met an even number of times, so their hashes cancel.
  std::vector<std::uint64_t> rim(mesh.vertices.size());
  std::vector<Surround> surrounds(mesh.vertices.size(), Surround::none);
  for (const auto& triangle : mesh.triangles) {
    const std::uint64_t all = scramble(triangle[0]) ^ scramble(triangle[1]) ^ scramble(triangle[2]);
    for (const int v : triangle) {
      rim[v] ^= all ^ scramble(v);
      surrounds[v] = rim[v] == 0 ? Surround::closed : Surround::open;
    }
  }
  return surrounds;
}

}  // namespace madmm
