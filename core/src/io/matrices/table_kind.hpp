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

/// Returns what a table holds, as far as its header, its cells and the file's extension tell.
TableLook look_at(const Table& table, const Reading& reading, std::string_view format);

/// Says whether the first two columns look like the ends of edges: whole numbers that recur in both, and do
/// not fill a region as the pixels of a picture do.
bool could_be_edges(const Matrix& rows);

/// Says whether such rows are as likely edges as points. They are not if all columns are whole numbers of a
/// like size and the first two are equal as often as by chance, which a graph seldom has and a matrix far
/// more often; nor if they are too few to link their nodes.
bool are_likely_edges(const Matrix& rows);

}  // namespace madmm::io
