#include "io/matrices/point_table.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "base/memory.hpp"
#include "base/parallel_for.hpp"

namespace madmm::io {
namespace {

struct PointLayout {
  Index first_row = 0;
  std::size_t width = 0;
  bool labelled = false;  // By the first column.
  std::vector<std::size_t> axes{};
  std::vector<std::size_t> ignored{};
};

/// Whether most of a sample of the rows have text in this column. A single slip stays an error.
bool holds_text(const Table& table, Index first_row, std::size_t column) {
  const Index step = (table.rows() - first_row) / 16 + 1;
  int balance = 0;
  for (Index row = table.rows() - 1; row >= first_row; row -= step) {
    const std::vector<Cell> cells = table.cells(row);
    balance += column < cells.size() && cells[column].is_text() ? 1 : -1;
  }
  return balance > 0;
}

bool heads_labels(const Cell& corner) {
  return find_column({corner}, {"", "id", "index", "label", "name", "point", "sample"}).has_value();
}

/// The first row of points in an .xyz or .pts file, where a count and a line of comment may come before.
Index after_point_count(const Table& table) {
  const std::vector<Cell> first = table.cells(0);
  const std::optional<std::int64_t> count = first.size() == 1 ? to_integer(first[0].view) : std::nullopt;
  if (!count) return 0;
  const bool comment =
      table.rows() > 2 && (table.cells(1).size() != table.cells(2).size() || table.cells(1).back().is_text());
  const Index first_row = comment ? 2 : 1;
  if (table.rows() - first_row != *count || *count == 0) {
    table.fail(0, "this line promises ", *count, " points, and ", table.rows() - first_row,
               " follow. Correct it, or check whether the file is cut off");
  }
  return first_row;
}

/// The header with a cell per column, or nothing.
std::vector<Cell> point_header(const Table& table) {
  if (table.rows() < 2) return {};
  std::vector<Cell> header = table.cells(0);
  const auto is_text = [](const Cell& cell) { return cell.is_text(); };
  if (!heads_labels(header[0]) && !std::all_of(header.begin(), header.end(), is_text)) return {};
  // Columns may be numbered, but fractions are a point whose first coordinate is missing.
  const auto is_name = [](const Cell& cell) { return cell.is_text() || to_integer(cell.view); };
  if (!std::all_of(header.begin() + 1, header.end(), is_name)) return {};
  // R leaves out the corner.
  if (header.size() + 1 == table.cells(1).size())
    header.insert(header.begin(), Cell{header[0].view.substr(0, 0)});
  return header;
}

PointLayout point_layout(const Table& table, bool xyz) {
  PointLayout layout{.first_row = xyz ? after_point_count(table) : 0};
  const std::vector<Cell> header = layout.first_row == 0 ? point_header(table) : std::vector<Cell>{};
  if (!header.empty()) layout.first_row = 1;
  layout.width = header.empty() ? table.cells(layout.first_row).size() : header.size();
  layout.labelled = (!header.empty() && heads_labels(header[0])) || holds_text(table, layout.first_row, 0);

  if (find_column(header, {"x"}) && find_column(header, {"y"})) {
    for (const std::string_view name : {"x", "y", "z"}) {
      if (const auto column = find_column(header, {name})) layout.axes.push_back(*column);
    }
  }
  const bool named = !layout.axes.empty();
  const std::vector<Cell> first = table.cells(layout.first_row);
  for (std::size_t column = layout.labelled ? 1 : 0; column < layout.width; ++column) {
    if (named && std::count(layout.axes.begin(), layout.axes.end(), column) > 0) continue;
    const bool text =
        column < first.size() && first[column].is_text() && holds_text(table, layout.first_row, column);
    (named || text || (xyz && layout.axes.size() == 3) ? layout.ignored : layout.axes).push_back(column);
  }
  if (layout.axes.empty())
    table.fail(layout.first_row, "expected the coordinates of a point, and found no numbers");
  return layout;
}

void read_point(const Table& table, const PointLayout& layout, Index point, std::vector<Cell>& cells,
                PointTable& read) {
  const Index row = layout.first_row + point;
  table.split(row, cells);
  if (cells.size() != layout.width) {
    table.fail(row, "this row has ", cells.size(), " cells and the first has ", layout.width,
               ". Give every point the same columns, and check whether the file is cut off");
  }
  if (layout.labelled) read.names[point] = cells[0].text();
  for (Index axis = 0; axis < read.points.cols(); ++axis) {
    const Cell& cell = cells[layout.axes[axis]];
    if (!std::isfinite(read.points(point, axis) = table.number(cell))) {
      table.fail(cell, "a coordinate is ", cell.empty() ? "missing" : excerpt(cell.view),
                 ", and must be a finite number. Fill it in, or remove the row");
    }
  }
}

}  // namespace

PointTable read_point_table(const Table& table, bool xyz) {
  const PointLayout layout = point_layout(table, xyz);
  const Index count = table.rows() - layout.first_row;
  const Index axes = std::ssize(layout.axes);
  require_memory(8.0 * static_cast<double>(count * axes),
                 concat(table.file().name(), ": a table of ", count, " x ", axes));
  PointTable read{.points = Matrix(count, axes),
                  .names = std::vector<std::string>(layout.labelled ? count : 0),
                  .warnings = {}};

  const Index block = 4096 / axes + 1;
  parallel_for((count + block - 1) / block, [&](Index part) {
    std::vector<Cell> cells;
    for (Index point = part * block; point < std::min((part + 1) * block, count); ++point) {
      read_point(table, layout, point, cells, read);
    }
  });
  if (layout.labelled && find_column({Cell{read.names.back()}}, {"total", "sum", "mean", "average"})) {
    read.warnings.push_back(concat(table.file().name(), ": the last row, ", excerpt(read.names.back()),
                                   ", was taken for a point. Remove it if it sums up the others."));
  }
  if (!layout.ignored.empty()) {
    read.warnings.push_back(concat(table.file().name(), ": the points have ", axes, " coordinates; ",
                                   layout.ignored.size(), " more columns were ignored, of which column ",
                                   layout.ignored.front() + 1, " is the first."));
  }
  return read;
}

}  // namespace madmm::io
