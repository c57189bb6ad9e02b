#include "io/matrices/table_kind.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "io/matrices/edge_list.hpp"

namespace madmm::io {
namespace {

/// What the first two columns hold below the first row, which may be a header.
struct LeadingColumns {
  explicit LeadingColumns(const Table& table) {
    std::vector<Cell> cells;
    for (Index row = std::min<Index>(1, table.rows() - 1); row < std::min<Index>(table.rows(), 1000); ++row) {
      table.split(row, cells);
      width = std::max(width, std::ssize(cells));
      if (cells.size() < 2) continue;
      texts[0] += cells[0].is_text() ? 1 : 0;
      texts[1] += cells[1].is_text() ? 1 : 0;
      fractions |= is_fraction(cells[0]) || is_fraction(cells[1]);
      attributes |= cells.size() > 2 && cells[2].view.starts_with('{');
    }
  }

  static bool is_fraction(const Cell& cell) {
    std::optional<double> value = to_number(cell.view);
    if (!value) value = to_local_number(cell.view, ',');
    return value && *value != std::floor(*value);
  }

  Index width = 0;
  std::array<Index, 2> texts{};
  bool fractions = false;
  bool attributes = false;  // Those of NetworkX.
};

}  // namespace

TableSize size_without_labels(const Table& table) {
  const std::vector<Cell> first = table.cells(0);
  const std::vector<Cell> last = table.cells(table.rows() - 1);
  const bool header = first.front().empty() || first.back().is_text();
  const bool labels = first.front().empty() || last.front().is_text();
  return {table.rows() - (header ? 1 : 0), std::max(std::ssize(first), std::ssize(last)) - (labels ? 1 : 0)};
}

TableKind kind_of(const Table& table, std::string_view format) {
  if (format == "xyz" || format == "pts") return TableKind::points;
  if (format == "edges" || format == "edgelist" || format == "el" || has_edge_header(table))
    return TableKind::edges;
  const std::vector<Cell> first = table.cells(0);
  if (find_column(first, {"x", "x1"}) && find_column(first, {"y", "x2"}) &&
      !table.cells(table.rows() - 1).back().is_text())
    return TableKind::points;

  const LeadingColumns columns(table);
  if (columns.attributes) return TableKind::edges;
  if (columns.width > 3) {
    const TableSize size = size_without_labels(table);
    return size.rows == size.columns ? TableKind::square : TableKind::points;
  }
  if (columns.fractions || columns.width == 1) return TableKind::points;
  if (columns.texts[1] > 0) return TableKind::edges;
  // Two bare columns of whole numbers between blanks are how graph collections are published.
  const bool published =
      columns.width == 2 && columns.texts[0] == 0 && format != "csv" && table.delimiter() != ',';
  return published ? TableKind::edges : TableKind::edges_or_points;
}

}  // namespace madmm::io
