#pragma once

#include <string>
#include <vector>

#include <madmm/laplacian.hpp>
#include <madmm/matrix.hpp>

#include "io/text/table.hpp"

namespace madmm::io {

/// An undirected graph. Nodes that are all numbered come in rising order, and others by first appearance.
struct EdgeList {
  SparseMatrix adjacency;
  /// Of each node. Empty if node i is the one that the file calls i.
  std::vector<std::string> names;
  std::vector<Repair> repairs;
  std::vector<std::string> warnings;
};

/// Whether the first row names columns for both ends of an edge, as "source,target" does.
bool has_edge_header(const Table& table);

/// Reads rows of two nodes and perhaps a weight. An edge that is listed again, either way round, counts once.
EdgeList read_edge_list(const Table& table);

}  // namespace madmm::io
