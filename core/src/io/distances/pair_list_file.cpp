#include <algorithm>
#include <array>
#include <cmath>

#include "io/distances/distance_formats.hpp"
#include "io/text/lookalikes.hpp"
#include "io/text/node_names.hpp"

// Rows of a, b and distance.

namespace madmm::io {
namespace {

std::optional<Index> weight_column(const std::vector<Cell>& header) {
  return find_column(header, {"weight", "weights"});
}

std::optional<Index> distance_column(const std::vector<Cell>& header) {
  for (Index column = 0; column < std::ssize(header); ++column) {
    const std::string key = header[column].key();
    if (key.starts_with("distance") || key.starts_with("dist_")) return column;
  }
  return find_column(header, {"dist", "dissimilarity"});
}

std::optional<Index> value_column(const std::vector<Cell>& header, const DistanceReading& reading) {
  if (reading.weights && weight_column(header)) return weight_column(header);
  if (const auto column = distance_column(header)) return column;
  return find_column(header, {"length", "range", "value", "weight", "weights"});
}

/// Where a list keeps its parts.
struct ListColumns {
  ListColumns(const std::vector<Cell>& first_row, const DistanceReading& reading)
      : count(std::ssize(first_row)) {
    // A point may bear a column's name, but only a header has no number at all.
    has_header = std::all_of(first_row.begin(), first_row.end(),
                             [](const Cell& c) { return c.is_text() || c.empty(); }) &&
                 first_row.back().is_text();
    if (!has_header) return;
    value = value_column(first_row, reading).value_or(count - 1);
    const std::optional<Index> weight = weight_column(first_row);
    has_unused_weights = weight && weight != value;
    const auto first = find_column(first_row, {"a", "from", "source", "origin", "i", "row"});
    const auto second = find_column(first_row, {"b", "to", "target", "destination", "j", "column", "col"});
    if (first && second) {
      points = {static_cast<Index>(*first), static_cast<Index>(*second)};
      return;
    }
    points.clear();
    for (Index column = 0; column < count; ++column) {
      if (column != value && column != weight && !first_row[column].empty()) points.push_back(column);
    }
  }

  Index count;
  bool has_header = false;
  bool has_unused_weights = false;
  std::vector<Index> points{0, 1};
  Index value = 2;
};

bool could_name_point(const Cell& cell) {
  const std::optional<double> number = to_local_number(cell.view, '.');
  return !cell.empty() && (!number || *number == std::round(*number));
}

/// Whether the last rows and columns are a table with a zero diagonal that is its own mirror image, or has
/// nothing on one side.
bool ends_in_square(const Table& table, Index size) {
  if (table.rows() != size && table.rows() != size + 1) return false;
  const auto cell = [&](Index row, Index column) {
    return table.cells(table.rows() - size + row).end()[column - size];
  };
  const auto is_void = [](const Cell& c) { return c.is_unknown() || to_local_number(c.view, '.') == 0; };
  for (Index a = 0; a < size; ++a) {
    for (Index b = 0; b <= a; ++b) {
      const bool one_sided = is_void(cell(a, b)) || is_void(cell(b, a));
      const bool mirrored = a != b && cell(a, b).view == cell(b, a).view;
      if (cell(a, b).is_text() || (!one_sided && !mirrored)) return false;
    }
  }
  return true;
}

PairCollector listed_pairs(const Table table,  // NOLINT(performance-unnecessary-value-param)
                           const ListColumns& columns, const DistanceReading& reading, NodeNames& points) {
  PairCollector found(reading, table.rows());
  std::vector<Cell> cells;
  for (Index row = columns.has_header ? 1 : 0; row < table.rows(); ++row) {
    table.split(row, cells);
    if (std::ssize(cells) != columns.count) {
      table.fail(row, "this row has ", cells.size(), " cells, and the first has ", columns.count,
                 ". Give each row two points and a ", reading.noun(),
                 ", and quote names that hold the delimiter");
    }
    const Cell& a = cells[columns.points[0]];
    const Cell& b = cells[columns.points[1]];
    if (a.empty() || b.empty()) table.fail(row, "a point has no name. Give each row two points");
    found.add({points.number_of(a), points.number_of(b), table.number(cells[columns.value])},
              [&] { return table.file().place_of(a.view); });
  }
  return found;
}

}  // namespace

bool has_distance_header(const Table& table) {
  const std::vector<Cell> first = table.cells(0);
  const ListColumns columns(first, {});
  return columns.has_header && distance_column(first) && columns.points.size() == 2 &&
         !find_column(first, {"x"});
}

bool is_pair_list(const Table& table, const DistanceReading& reading) {
  const std::vector<Cell> first = table.cells(0);
  const std::vector<Cell> last = table.cells(table.rows() - 1);
  const ListColumns columns(first, reading);
  const bool is_label_row = table.rows() >= std::ssize(first) - 1 && table.rows() <= std::ssize(first) + 1 &&
                            (last.front().view == first.back().view || table.rows() > 8);
  if (columns.has_header && columns.count >= 3 && value_column(first, reading) && !is_label_row) return true;
  if (columns.count != 3 || first.front().empty()) return false;

  // Over 4 rows of 3 cells are no table, so a row that does not fit is a fault of the list.
  const Index top = columns.has_header ? 1 : 0;
  Index fitting = 0;
  const Index sampled = std::min<Index>(table.rows() - top, 20);
  for (Index row = top; row < top + sampled; ++row) {
    const std::vector<Cell> cells = table.cells(row);
    fitting += cells.size() == 3 && could_name_point(cells[0]) && could_name_point(cells[1]) ? 1 : 0;
  }
  if (table.rows() > 4) return 2 * fitting > sampled;
  if (fitting < sampled || ends_in_square(table, 3) || ends_in_square(table, 2)) return false;
  if (table.rows() - top != 3 || last[0].is_text()) return true;
  refuse(table.file().name(), ": these three rows could be a table or a list of a, b and ", reading.noun(),
         ". Say which with --as table or --as list");
}

DistanceFile read_pair_list(Table table, const DistanceReading& reading) {
  const ListColumns columns(table.cells(0), reading);
  if (columns.points.size() != 2 || (columns.has_header ? columns.count < 3 : columns.count != 3)) {
    table.fail(0, "a list has the columns a, b and ", reading.noun(), ", and this one has ", columns.count,
               ". Name those three in a header");
  }
  const std::string name = table.file().name();
  const DecimalMark mark = table.mark();
  NodeNames points;
  PairCollector found = listed_pairs(std::move(table), columns, reading, points);
  found.order_points(points.names(), mark, name);
  require(!found.pairs().empty(), name, ": the list holds no pair of two points");

  DistanceFile file = merge_pairs(std::move(found.pairs()), std::move(points.names()), reading);
  file.labelled = true;
  file.warnings = lookalike_warnings(name, file.labels);
  file.has_weight_column = columns.has_unused_weights;
  return file;
}

}  // namespace madmm::io
