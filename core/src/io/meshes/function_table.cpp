#include <madmm/io.hpp>

#include <algorithm>
#include <cmath>

#include "base/lists.hpp"
#include "io/inspection.hpp"
#include "io/matrices/npy.hpp"
#include "io/matrices/point_table.hpp"
#include "io/text/input_file.hpp"

namespace madmm::io {
namespace {

/// Returns the column of the result for each of the file. Columns of one name keep their order.
std::vector<Index> places_in(std::span<const std::string> order, std::span<const std::string> names,
                             Index count) {
  std::vector<Index> places = numbers_below<Index>(count);
  if (names.empty() || !std::is_permutation(names.begin(), names.end(), order.begin(), order.end()))
    return places;
  std::vector<Index> free = places;
  for (Index i = 0; i < std::ssize(names); ++i) {
    const auto place = std::find_if(free.begin(), free.end(), [&](Index j) { return order[j] == names[i]; });
    places[i] = *place;
    free.erase(place);
  }
  return places;
}

std::vector<std::string> heading_keys(std::span<const std::string> headings) {
  std::vector<std::string> keys;
  if (std::ranges::none_of(headings, [](const std::string& name) { return Cell{name}.is_text(); }))
    return keys;
  for (const std::string& heading : headings) keys.push_back(Cell{heading}.key());
  return keys;
}

}  // namespace

std::vector<std::string> read_function_names(const std::filesystem::path& path, const Reading& reading,
                                             const Options& options) {
  if (format_of(path) == "npy") return {};
  const ReadingRun run(path, options);
  const Table table(TextFile(path, run), reading.mark);
  // Whether a row of numbers is a header does not matter here.
  const Records records(table, reading, {.tentative = true});
  Records::Columns columns = records.chosen(1, records.width(), "some of the table's");
  std::vector<std::string> headings;
  for (const std::size_t column : columns.empty() ? records.data_columns() : columns) {
    if (!records.header().empty()) headings.push_back(records.header()[column].text());
  }
  return heading_keys(headings);
}

FunctionFile read_functions(const std::filesystem::path& path, Index vertices,
                            std::span<const std::string> order, const Reading& reading,
                            const Options& options) {
  const ReadingRun run(path, options);
  FunctionFile read;
  if (format_of(path) == "npy") {
    read.values = chosen_columns(NpyFile(path, run).read(), reading, path.string());
  } else {
    MatrixFile file = read_number_table(Table(TextFile(path, run), reading.mark), reading,
                                        {.rows = vertices, .kind = "functions"});
    read = {Matrix(file.dense.rows(), file.dense.cols()), std::move(file.warnings), std::move(file.guess)};
    const std::vector<Index> places = places_in(order, heading_keys(file.headings), file.dense.cols());
    for (Index column = 0; column < file.dense.cols(); ++column)
      read.values.col(places[column]) = file.dense.col(column);
  }
  require(read.values.rows() == vertices, path.string(), " has ", read.values.rows(),
          " rows, but its mesh has ", vertices,
          " vertices. Give a row for each vertex and a column for each function");
  require(read.values.allFinite(), path.string(),
          " holds NaN or infinity. A function needs a finite value at every vertex");
  return read;
}

}  // namespace madmm::io
