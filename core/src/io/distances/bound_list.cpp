#include "io/distances/bound_list.hpp"

#include <algorithm>
#include <cmath>

#include "io/text/lookalikes.hpp"
#include "io/text/node_names.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

struct BoundColumns {
  explicit BoundColumns(const std::vector<Cell>& header)
      : lower(find_column(header, {"lower", "lower_bound"})),
        upper(find_column(header, {"upper", "upper_bound"})),
        distance(find_column(header, {"distance", "dist"})),
        weight(find_column(header, {"weight", "weights"})) {
    const auto a = find_column(header, {"a", "from", "source", "i"});
    const auto b = find_column(header, {"b", "to", "target", "j"});
    for (std::size_t column = 0; column < header.size(); ++column) {
      const bool is_value = column == lower || column == upper || column == distance || column == weight;
      if (a && b ? column == a || column == b : !is_value && !header[column].empty())
        points.push_back(column);
    }
  }

  std::optional<std::size_t> lower;
  std::optional<std::size_t> upper;
  std::optional<std::size_t> distance;
  std::optional<std::size_t> weight;
  std::vector<std::size_t> points;
};

Bounds bounds_in_row(const Table& table, Index row, const std::vector<Cell>& cells,
                     const BoundColumns& columns, const DistanceReading& reading) {
  const auto number = [&](std::optional<std::size_t> column, double otherwise) {
    const double value = column && *column < cells.size() ? table.number(cells[*column]) : NAN;
    return std::isnan(value) || value == reading.missing ? otherwise : value;
  };
  const double distance = number(columns.distance, NAN);
  const Bounds bounds = std::isnan(distance)
                            ? Bounds{number(columns.lower, 0), number(columns.upper, INFINITY)}
                            : Bounds{distance, distance};
  if (std::min(bounds.lower, bounds.upper) < 0 || std::isinf(bounds.lower))
    table.fail(row, "a bound is negative or infinite. Correct it, or leave it empty");
  if (bounds.lower > bounds.upper) {
    table.fail(row, "the bounds between ", excerpt(cells[columns.points[0]].text()), " and ",
               excerpt(cells[columns.points[1]].text()), " cross: the lower, ", bounds.lower,
               ", exceeds the upper, ", bounds.upper, ". Correct them, or leave one empty");
  }
  return bounds;
}

}  // namespace

bool is_bound_list(const Table& table, const DistanceReading& reading) {
  const std::vector<Cell> header = table.cells(0);
  const BoundColumns columns(header);
  if (reading.weights || !reading.columns.empty() || reading.header == false ||
      reading.layout == Kind::table || !(columns.lower || columns.upper) || columns.points.size() != 2 ||
      header[0].empty())
    return false;
  std::vector<Cell> cells;
  for (Index row = 1; row < table.rows() && columns.distance; ++row) {
    table.split(row, cells);
    if (*columns.distance >= cells.size() || cells[*columns.distance].is_unknown()) return true;
  }
  return !columns.distance;
}

DistanceFile read_bound_list(const Table& table, const DistanceReading& reading) {
  const BoundColumns columns(table.cells(0));
  const std::size_t width = table.cells(0).size();
  NodeNames names;
  std::vector<std::pair<std::pair<int, int>, Bounds>> rows;
  std::vector<Cell> cells;
  for (Index row = 1; row < table.rows(); ++row) {
    table.split(row, cells);
    if (cells.size() != width) {
      table.fail(row, "this row has ", cells.size(), " cells, and the header has ", width,
                 ". Write NA for a bound that is not known");
    }
    if (cells[columns.points[0]].empty() || cells[columns.points[1]].empty())
      table.fail(row, "a point has no name. Give each row two points");
    const int a = names.number_of(cells[columns.points[0]]);
    const int b = names.number_of(cells[columns.points[1]]);
    const Bounds bounds = bounds_in_row(table, row, cells, columns, reading);
    if (a == b && bounds.lower > 0)
      table.fail(row, "a point is at distance 0 from itself. Give each row two points");
    if (bounds.lower > 0 || !std::isinf(bounds.upper)) rows.push_back({{a, b}, bounds});
  }
  const std::vector<int> places = order_by_number(names.names(), table.mark());
  for (auto& [ends, bounds] : rows) ends = std::minmax(places[ends.first], places[ends.second]);
  std::erase_if(rows, [](const auto& row) { return row.first.first == row.first.second; });
  require(!rows.empty(), table.file().name(), ": the list holds no pair of two points");
  std::stable_sort(rows.begin(), rows.end(), [](const auto& x, const auto& y) { return x.first < y.first; });

  DistanceFile file{.labels = std::move(names.names()),
                    .labelled = true,
                    .has_weight_column = columns.weight.has_value(),
                    .is_list = true};
  file.warnings = table.warnings();
  for (std::string& warning : lookalike_warnings(table.file().name(), file.labels))
    file.warnings.push_back(std::move(warning));
  file.guess =
      concat(table.file().name(), " was read as a list of lower and upper bounds", table.skipped(), '.');
  Bounds common;  // The rows of one pair have these bounds in common.
  for (Index i = 0; i < std::ssize(rows); ++i) {
    const auto& [ends, bounds] = rows[i];
    if (i > 0 && ends != rows[i - 1].first) common = {};
    common = {std::max(common.lower, bounds.lower), std::min(common.upper, bounds.upper)};
    require(common.lower <= common.upper || bounds.lower == bounds.upper, table.file().name(),
            ": the bounds between ", excerpt(file.labels[ends.first]), " and ",
            excerpt(file.labels[ends.second]), " cross, as one row asks for at least ", common.lower,
            " and another for at most ", common.upper, ". Correct one of them");
    if (i * reading.ranks / std::ssize(rows) != reading.rank) continue;
    file.list.push_back(
        {ends.first, ends.second, std::isinf(bounds.upper) ? NAN : (bounds.lower + bounds.upper) / 2});
    file.bounds.push_back(bounds);
  }
  return file;
}

}  // namespace madmm::io
