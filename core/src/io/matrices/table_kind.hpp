#pragma once

#include <string_view>

#include "io/text/table.hpp"

namespace madmm::io {

enum class TableKind {
  edges,
  points,
  edges_or_points,
  square,  ///< Points, or a matrix: an operator, an adjacency matrix or distances.
  landmarks,
};

struct TableLook {
  TableKind kind = TableKind::points;
  Index rows = 0;     ///< Without a header.
  Index columns = 0;  ///< Without labels, and of the longer of its first and last row.
};

/// What a table holds, as far as its header, its cells and the file's extension tell.
TableLook look_at(const Table& table, const Reading& reading, std::string_view format);

/// Whether the first two columns look like the ends of edges: whole numbers that recur in both, and do not
/// fill a region as the pixels of a picture do.
bool could_be_edges(const Matrix& rows);

}  // namespace madmm::io
