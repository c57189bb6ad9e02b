#pragma once

#include <algorithm>
#include <vector>

#include <madmm/laplacian.hpp>

#include "base/lists.hpp"

// These translate between the rows of a Laplacian and the vertices of its input.

namespace madmm {

inline Index vertex_count(const Laplacian& laplacian) {
  return laplacian.row_of_vertex.empty() ? laplacian.mass.size() : std::ssize(laplacian.row_of_vertex);
}

/// Returns the last vertex that has each row, or −1.
inline std::vector<int> vertex_of_rows(const Laplacian& laplacian) {
  std::vector<int> vertices = numbers_below(laplacian.mass.size());
  if (!laplacian.row_of_vertex.empty()) std::ranges::fill(vertices, -1);
  for (int vertex = 0; vertex < std::ssize(laplacian.row_of_vertex); ++vertex) {
    if (laplacian.row_of_vertex[vertex] >= 0) vertices[laplacian.row_of_vertex[vertex]] = vertex;
  }
  return vertices;
}

}  // namespace madmm
