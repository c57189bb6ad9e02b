#include <algorithm>
#include <cmath>
#include <unordered_map>

#include <madmm/io.hpp>

#include "io/matrices/npy.hpp"
#include "io/text/input_file.hpp"
#include "io/text/table.hpp"
#include "io/words.hpp"

// Anchors and starts of an embedding.

namespace madmm::io {
namespace {

void require_every_point(const std::string& name, Index rows, Index points) {
  require(rows == points, name, ": it has ", counted(rows, "row"), " without labels, and the distances have ",
          counted(points, "point"), ". Give a row for each, or begin each row with its label");
}

/// A header has a name where a coordinate should be.
bool heads_places(const std::vector<Cell>& first) { return first.back().is_text(); }

Matrix places_in_table(const Table& table, std::span<const std::string> labels, Index dimension) {
  const std::vector<Cell> first = table.cells(0);
  const Index top = heads_places(first) ? 1 : 0;
  const Index width = std::ssize(first);
  // Where the columns could be a label and too few coordinates, or coordinates alone, the header tells.
  const bool names_label =
      top == 1 && (first[0].empty() || find_column(first, {"label", "name", "id", "point"}) == 0);
  const bool names_axis = top == 1 && find_column(first, {"x", "x1", "x0"}) == 0;
  const bool labelled =
      names_label || (!names_axis && width != dimension) || (top == 0 && first[0].is_text());
  if (width - (labelled ? 1 : 0) != dimension) {
    table.fail(0, "the rows have ", counted(width - (labelled ? 1 : 0), "coordinate"), ", and k is ",
               dimension, ". Give a label and ", counted(dimension, "coordinate"), " in each, or change -k");
  }
  if (!labelled) require_every_point(table.file().name(), table.rows() - top, std::ssize(labels));

  std::unordered_map<std::string_view, Index> numbers;
  for (Index point = 0; point < std::ssize(labels); ++point) numbers.emplace(labels[point], point);
  Matrix places = Matrix::Constant(std::ssize(labels), dimension, NAN);
  std::vector<bool> seen(labels.size());
  std::vector<Cell> cells;
  for (Index row = top; row < table.rows(); ++row) {
    table.split(row, cells);
    if (std::ssize(cells) != width)
      table.fail(row, "this row has ", cells.size(), " cells, and the first has ", width,
                 ". Give each row as many");
    Index point = row - top;
    // Labels that recur can be told apart only by their order.
    if (const std::string label = cells[0].text();
        labelled && (point >= std::ssize(labels) || labels[point] != label)) {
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
      places(point, axis) = table.number(cells[width - dimension + axis]);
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
