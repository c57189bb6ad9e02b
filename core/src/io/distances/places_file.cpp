#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

#include <madmm/io.hpp>

#include "io/matrices/npy.hpp"
#include "io/text/input_file.hpp"
#include "io/text/records.hpp"
#include "io/words.hpp"

// This file reads the anchors and starts of an embedding.

namespace madmm::io {
namespace {

void require_every_point(const std::string& name, Index rows, Index points) {
  require(rows == points, name, ": it has ", counted(rows, "row"), " without labels, and the distances have ",
          counted(points, "point"), ". Give a row for each, or begin each row with its label");
}

struct PlaceColumns {
  std::optional<std::size_t> label;
  Records::Columns axes;
};

/// Returns the columns headed x1, x2, …, or from x0 on, or x, y and z.
Records::Columns named_axes(const Records& records) {
  Records::Columns axes;
  const int first = records.find({"x0"}) ? 0 : 1;
  while (const auto column = records.find({concat('x', first + axes.size())})) axes.push_back(*column);
  if (!axes.empty()) return axes;
  for (const std::string_view name : {"x", "y", "z"}) {
    if (const auto column = records.find({name})) axes.push_back(*column);
  }
  return axes;
}

PlaceColumns place_columns(const Records& records, Index dimension) {
  PlaceColumns columns{records.find({"label", "name", "id", "point", "node"}), named_axes(records)};
  const bool named = !columns.axes.empty();
  // Numbers in the first column are labels where they are one column too many.
  const bool is_spare =
      named ? std::ranges::count(columns.axes, 0) == 0 : std::cmp_not_equal(records.width(), dimension);
  if (!columns.label && (is_spare || records.frame().indexed || records.holds_text(0))) columns.label = 0;
  for (std::size_t column = 0; !named && column < records.width(); ++column) {
    if (column != columns.label && !(column == 0 && records.frame().indexed)) columns.axes.push_back(column);
  }
  if (std::ssize(columns.axes) != dimension) {
    records.table().fail(0, "the rows have ", counted(std::ssize(columns.axes), "coordinate"), ", and k is ",
                         dimension, ". Give a label and ", counted(dimension, "coordinate"),
                         " in each, or change -k");
  }
  return columns;
}

Matrix places_in_table(const Table& table, std::span<const std::string> labels, Index dimension) {
  // Coordinates without labels have a row for every point, which shows a header of numbers.
  const bool is_bare = std::ssize(table.cells(table.rows() - 1)) == dimension;
  const Records records(table, {},
                        {.headings = {"label", "x", "y", "z", "x1", "x2", "x3"},
                         .records = is_bare ? std::optional(std::ssize(labels)) : std::nullopt,
                         .tentative = true});
  const PlaceColumns columns = place_columns(records, dimension);
  if (!columns.label) require_every_point(table.file().name(), records.size(), std::ssize(labels));

  std::unordered_map<std::string_view, Index> numbers;
  for (Index point = 0; point < std::ssize(labels); ++point) numbers.emplace(labels[point], point);
  Matrix places = Matrix::Constant(std::ssize(labels), dimension, NAN);
  std::vector<bool> seen(labels.size());
  std::vector<Cell> cells;
  for (Index record = 0; record < records.size(); ++record) {
    records.split(record, cells);
    const Index row = records.row_of(record);
    Index point = record;
    // Labels that recur can be told apart only by their order.
    if (const std::string label = cells[columns.label.value_or(0)].text();
        columns.label && (point >= std::ssize(labels) || labels[point] != label)) {
      auto found = numbers.find(label);
      if (const auto whole = to_local_whole(label, table.mark()); found == numbers.end() && whole)
        found = numbers.find(std::to_string(*whole));
      if (found == numbers.end())
        table.fail(row, "the point ", excerpt(label),
                   " is unknown: the distances have no such label. Correct it, or leave the row out");
      point = found->second;
    }
    if (seen[point])
      table.fail(row, "the point ", excerpt(labels[point]), " has a row already. Keep one of them");
    seen[point] = true;
    for (Index axis = 0; axis < dimension; ++axis)
      places(point, axis) = table.number(cells[columns.axes[axis]]);
    if (!places.row(point).allFinite() && !places.row(point).array().isNaN().all())
      table.fail(row, "a coordinate is unknown or infinite. Give all of them, or leave the row out");
  }
  return places;
}

}  // namespace

Matrix read_places(const std::filesystem::path& path, std::span<const std::string> labels, Index dimension,
                   const Reading& reading, const Options& options) {
  const ReadingRun run(path, options);
  if (format_of(path) != "npy")
    return places_in_table(Table(TextFile(path, run), reading.mark), labels, dimension);
  const NpyFile array(path, run);
  require_every_point(array.name(), array.rows(), std::ssize(labels));
  require(array.columns() == dimension, array.name(), ": the rows have ",
          counted(array.columns(), "coordinate"), ", and k is ", dimension, ". Give as many, or change -k");
  return array.read();
}

}  // namespace madmm::io
