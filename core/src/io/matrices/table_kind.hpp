#pragma once

#include <string_view>

#include "io/text/table.hpp"

namespace madmm::io {

enum class TableKind {
  edges,
  points,
  edges_or_points,
  square,  ///< Points, or a matrix: an operator, an adjacency matrix or distances.
};

struct TableSize {
  Index rows = 0;
  Index columns = 0;
};

/// Without a header and a column of labels, and with the columns of the longer of its first and last row.
TableSize size_without_labels(const Table& table);

/// What a table holds, as far as its header, its cells and the file's extension tell.
TableKind kind_of(const Table& table, std::string_view format);

}  // namespace madmm::io
