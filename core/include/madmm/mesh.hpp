#pragma once

#include <array>
#include <vector>

namespace madmm {

/// A triangle mesh. It need not be closed, oriented or manifold.
struct Mesh {
  std::vector<std::array<double, 3>> vertices;
  std::vector<std::array<int, 3>> triangles;  ///< Vertex numbers, from 0.
};

}  // namespace madmm
