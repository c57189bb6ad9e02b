#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <madmm/matrix.hpp>

namespace madmm::app::report {

struct SimpleGraph {
  std::vector<std::uint16_t> edges;  ///< Two seeds each, by their places in the list.
  Index all_edges = 0;               ///< Before they were sampled.
};

/// The graph of a symmetric matrix, with each row merged into the seed that is fewest edges away. Rows that
/// no seed reaches are left out. Of many edges it keeps a spanning forest and a sample of the others.
SimpleGraph simple_graph(const SparseMatrix& matrix, std::span<const int> seeds);

}  // namespace madmm::app::report
