#pragma once

#include <span>
#include <vector>

#include "io/text/table.hpp"

// These tell what the columns of a table look like, as evidence for its frame.

namespace madmm::io {

/// Calls visit(cells) for some rows from `top` on, the last among them.
template <class Visit>
void for_sampled_rows(const Table& table, Index top, Index most, const Visit& visit) {
  const Index step = (table.rows() - top) / most + 1;
  std::vector<Cell> cells;
  for (Index row = table.rows() - 1; row >= top; row -= step) {
    table.split(row, cells);
    visit(cells);
  }
}

inline int vote_for_text(const Cell& cell) { return cell.is_unknown() ? 0 : cell.is_text() ? 1 : -1; }

/// Says whether most of a sample of the rows from `top` on have text in this column.
bool holds_text(const Table& table, Index top, std::size_t column);

/// Says whether the cells are 0, 1, 2, … or 1, 2, 3, …, without a decimal mark.
bool counts_up(std::span<const Cell> cells);

/// Says whether the first cells of the rows from `top` on do so.
bool numbers_its_rows(const Table& table, Index top);

/// Says whether a cell of this row recurs in a later one.
bool recurs(const Table& table, Index row, const Cell& cell);

}  // namespace madmm::io
