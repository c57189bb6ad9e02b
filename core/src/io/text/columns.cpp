#include "io/text/columns.hpp"

#include <algorithm>

namespace madmm::io {

bool holds_text(const Table& table, Index top, std::size_t column) {
  int balance = 0;
  for_sampled_rows(table, top, 16, [&](const std::vector<Cell>& cells) {
    if (column < cells.size()) balance += vote_for_text(cells[column]);
  });
  return balance > 0;
}

bool counts_up(std::span<const Cell> cells) {
  const std::int64_t first = cells.front().view == "0" ? 0 : 1;
  return std::all_of(cells.begin(), cells.end(), [&](const Cell& cell) {
    return to_integer(cell.view) == first + (&cell - cells.data());
  });
}

bool numbers_its_rows(const Table& table, Index top) {
  const std::int64_t first = table.cells(top)[0].view == "0" ? 0 : 1;
  const auto fits = [&](Index row) { return to_integer(table.cells(row)[0].view) == first + row - top; };
  for (Index row = top; row < table.rows(); row += 1 + (row - top) / 8) {
    if (!fits(row)) return false;
  }
  return fits(table.rows() - 1);
}

bool recurs(const Table& table, Index row, const Cell& cell) {
  std::vector<Cell> cells;
  for (Index later = row + 1; later < table.rows(); ++later) {
    table.split(later, cells);
    if (std::any_of(cells.begin(), cells.end(), [&](const Cell& other) { return other.view == cell.view; }))
      return true;
  }
  return false;
}

}  // namespace madmm::io
