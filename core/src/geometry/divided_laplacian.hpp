#pragma once

#include <deque>
#include <stdexcept>
#include <vector>

#include <madmm/laplacian.hpp>
#include <madmm/mesh.hpp>

#include "linalg/assembly.hpp"

// Laplacians of input that no rank holds whole. They equal those of <madmm/laplacian.hpp>, with an even run
// of the rows on each rank, but take only input that needs no repair. All ranks make each call.

namespace madmm {

/// This is thrown on all ranks for input that must be read whole. It says why, as in "it has a seam".
struct NeedsWholeInput : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Throws that exception unless the condition holds on all ranks.
void require_divisible(const Communicator& ranks, bool condition, const char* fault);

/// Any of the entries of a square matrix.
struct MatrixPart {
  std::int64_t rows = 0;
  bool is_triangle = false;  ///< Whether each entry stands for its mirror image too.
  bool is_pattern = false;   ///< Whether an entry that is repeated counts once.
  std::deque<MatrixEntry> entries{};
};

struct DividedLaplacian {
  StoredRows rows;
  std::vector<Repair> repairs{};
  Index boundary_edges = 0;
};

DividedLaplacian divided_operator(MatrixPart matrix, const Communicator& ranks);

/// These two do not look for loose fragments, so the caller checks that the result is connected.
DividedLaplacian divided_graph_laplacian(MatrixPart adjacency, const Communicator& ranks);
/// Each rank has a run of the vertices, and any of the triangles, whose corners count all vertices.
DividedLaplacian divided_mesh_laplacian(const Mesh& part, const Communicator& ranks);

}  // namespace madmm
