#include <madmm/io.hpp>

#include <algorithm>
#include <cmath>

#include "base/lists.hpp"
#include "io/matrices/npy.hpp"
#include "io/text/input_file.hpp"
#include "io/text/table.hpp"

namespace madmm::io {
namespace {

/// Whether the cells are 0, 1, 2, …, as pandas heads columns without names.
bool counts_from_zero(const std::vector<Cell>& cells) {
  return std::all_of(cells.begin(), cells.end(),
                     [&](const Cell& cell) { return to_integer(cell.view) == &cell - cells.data(); });
}

/// Where the numbers of a table begin, and what heads them.
struct FunctionLayout {
  Index top;
  Index left;
  Index width;
  std::vector<std::string> names{};
};

FunctionLayout function_layout(const Table& table, bool has_spare_row) {
  const std::vector<Cell> first = table.cells(0);
  const bool labelled = table.cells(table.rows() - 1)[0].is_text();
  const bool named = std::any_of(first.begin() + (labelled ? 1 : 0), first.end(),
                                 [](const Cell& cell) { return cell.is_text(); });
  const bool numbered = has_spare_row && (first[0].empty() || counts_from_zero(first));
  const Index top = named || numbered ? 1 : 0;
  const bool lacks_corner =
      named && table.rows() > 1 && table.cells(1).size() == first.size() + 1;  // As R saves it.
  const bool heads_labels = top == 1 && find_column({first[0]}, {"", "id", "index", "vertex"});
  const Index left = lacks_corner || heads_labels || labelled ? 1 : 0;
  const Index width = std::ssize(first) + (lacks_corner ? 1 : 0);
  if (width == left)
    table.fail(0, "there is no column of numbers beside the labels. Give one for each function");

  FunctionLayout layout{top, left, width};
  if (named) {
    for (const Cell& cell : std::span(first).last(width - left)) layout.names.push_back(cell.key());
  }
  return layout;
}

/// The column of the result for each of the file. Columns of one name keep their order.
std::vector<Index> places_in(std::span<const std::string> order, std::span<const std::string> names,
                             Index count) {
  std::vector<Index> places = numbers_below<Index>(count);
  if (!std::is_permutation(names.begin(), names.end(), order.begin(), order.end())) return places;
  std::vector<Index> free = places;
  for (Index i = 0; i < std::ssize(names); ++i) {
    const auto place = std::find_if(free.begin(), free.end(), [&](Index j) { return order[j] == names[i]; });
    places[i] = *place;
    free.erase(place);
  }
  return places;
}

Matrix function_values(const Table& table, Index vertices, std::span<const std::string> order) {
  const auto [top, left, width, names] = function_layout(table, table.rows() == vertices + 1);
  const std::vector<Index> places = places_in(order, names, width - left);
  std::vector<Cell> cells;
  Matrix values(table.rows() - top, width - left);
  for (Index row = top; row < table.rows(); ++row) {
    table.split(row, cells);
    if (std::ssize(cells) != width)
      table.fail(row, "this row has ", cells.size(), " cells where the first has ", width);
    for (Index column = left; column < width; ++column) {
      const double value = values(row - top, places[column - left]) = table.number(cells[column]);
      if (!std::isfinite(value)) table.fail(row, "a function needs a finite value at every vertex");
    }
  }
  return values;
}

}  // namespace

std::vector<std::string> read_function_names(const std::filesystem::path& path, const Reading& reading,
                                             const Options& options) {
  const ReadingRun run(path, options);
  if (format_of(path) == "npy") return {};
  return function_layout(Table(TextFile(path, run), reading.mark), /*has_spare_row=*/false).names;
}

FunctionFile read_functions(const std::filesystem::path& path, Index vertices,
                            std::span<const std::string> order, const Reading& reading,
                            const Options& options) {
  const ReadingRun run(path, options);
  FunctionFile read;
  if (format_of(path) == "npy") {
    read.values = NpyFile(path, run).read();
  } else {
    const Table table(TextFile(path, run), reading.mark);
    read = {function_values(table, vertices, order), table.warnings()};
  }
  require(read.values.rows() == vertices, path.string(), " has ", read.values.rows(),
          " rows, but its mesh has ", vertices,
          " vertices. Give a row for each vertex and a column for each function");
  require(read.values.allFinite(), path.string(),
          " holds NaN or infinity. A function needs a finite value at every vertex");
  return read;
}

}  // namespace madmm::io
