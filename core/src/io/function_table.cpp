#include "io/function_table.hpp"

#include <algorithm>
#include <cmath>

#include "io/input_file.hpp"
#include "io/npy.hpp"
#include "io/table.hpp"

namespace madmm::io {
namespace {

/// Whether the cells are 0, 1, 2, …, as pandas heads columns without names.
bool counts_from_zero(const std::vector<Cell>& cells) {
  return std::all_of(cells.begin(), cells.end(),
                     [&](const Cell& cell) { return to_integer(cell.view) == &cell - cells.data(); });
}

Matrix function_values(const Table& table, Index vertices) {
  const std::vector<Cell> first = table.cells(0);
  std::vector<Cell> cells = table.cells(table.rows() - 1);
  const bool named = std::any_of(first.begin() + (cells[0].is_text() ? 1 : 0), first.end(),
                                 [](const Cell& cell) { return cell.is_text(); });
  const bool numbered = table.rows() == vertices + 1 && (first[0].empty() || counts_from_zero(first));
  const Index top = named || numbered ? 1 : 0;
  const bool lacks_corner =
      named && table.rows() > 1 && table.cells(1).size() == first.size() + 1;  // As R saves it.
  const bool heads_labels = top == 1 && find_column({first[0]}, {"", "id", "index", "vertex"});
  const Index left = lacks_corner || heads_labels || cells[0].is_text() ? 1 : 0;
  const Index width = std::ssize(first) + (lacks_corner ? 1 : 0);
  if (width == left)
    table.fail(0, "there is no column of numbers beside the labels. Give one for each function");

  Matrix values(table.rows() - top, width - left);
  for (Index row = top; row < table.rows(); ++row) {
    table.split(row, cells);
    if (std::ssize(cells) != width)
      table.fail(row, "this row has ", cells.size(), " cells where the first has ", width);
    for (Index column = left; column < width; ++column) {
      const double value = values(row - top, column - left) = table.number(cells[column]);
      if (!std::isfinite(value)) table.fail(row, "a function needs a finite value at every vertex");
    }
  }
  return values;
}

}  // namespace

FunctionTable read_functions(const std::filesystem::path& path, Index vertices, DecimalMark mark) {
  FunctionTable read;
  if (format_of(path) == "npy") {
    read.values = NpyFile(path).read();
  } else {
    const Table table(path, mark);
    read = {function_values(table, vertices), table.warnings()};
  }
  require(read.values.rows() == vertices, path.string(), " has ", read.values.rows(),
          " rows, but its mesh has ", vertices,
          " vertices. Give a row for each vertex and a column for each function");
  require(read.values.allFinite(), path.string(),
          " holds NaN or infinity. A function needs a finite value at every vertex");
  return read;
}

}  // namespace madmm::io
