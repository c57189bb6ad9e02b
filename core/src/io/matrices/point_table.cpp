#include "io/matrices/point_table.hpp"

#include <algorithm>
#include <cmath>

#include "base/memory.hpp"
#include "base/parallel_for.hpp"

namespace madmm::io {
namespace {

using Use = RowMeaning::Use;

bool are_points(const RowMeaning& meaning) {
  return meaning.use == Use::points || meaning.use == Use::xyz_points;
}

Expectation expectation_of(const RowMeaning& meaning) {
  Expectation expected{.headings = meaning.column,
                       .records = meaning.rows,

                       .least_columns = meaning.use == Use::xyz_points ? 3
                                        : meaning.use == Use::points   ? 2
                                                                       : 1,
                       .square = meaning.use == Use::matrix};
  if (are_points(meaning)) expected.headings = {"x", "y", "z"};
  return expected;
}

/// Says whether a heading names a column that describes points and does not place them.
bool is_attribute_heading(const Cell& heading) {
  return find_column({heading}, {"red", "green", "blue", "alpha", "rgb", "intensity", "nx", "ny", "nz",
                                 "class", "classification", "label", "cluster", "id"})
      .has_value();
}

/// Looks for three columns of whole numbers up to 255 behind three with fractions, as scanners write colours.
/// Flags, grades and small counts stay far below that.
bool ends_in_colours(const Records& records, const Records::Columns& columns) {
  if (columns.size() < 6 || columns.size() > 10 || !records.header().empty()) return false;
  constexpr std::int64_t darkest = 32;
  std::vector<Index> bytes(columns.size());
  bool is_bright = false;
  const Index sampled = std::min<Index>(records.size(), 64);
  for (Index record = 0; record < sampled; ++record) {
    const std::vector<Cell> cells = records.cells(record * records.size() / sampled);
    for (std::size_t i = 0; i < columns.size(); ++i) {
      const auto value = to_whole(
          to_local_number(cells[columns[i]].view, records.table().mark() == DecimalMark::comma ? ',' : '.'));
      bytes[i] += value >= 0 && value <= 255 ? 1 : 0;
      is_bright |= i >= 3 && value >= darkest && value <= 255;
    }
  }
  return is_bright && bytes[0] < sampled && bytes[1] < sampled &&
         std::search_n(bytes.begin() + 3, bytes.end(), 3, sampled) != bytes.end();
}

Records::Columns number_columns(const Records& records, const RowMeaning& meaning) {
  if (const auto only = records.find(meaning.column)) return {*only};
  Records::Columns columns;
  if (are_points(meaning) && records.find({"x"}) && records.find({"y"})) {
    for (const std::string_view name : {"x", "y", "z"}) {
      if (const auto column = records.find({name})) columns.push_back(*column);
    }
    return columns;
  }
  const std::vector<Cell> first = records.cells(0);
  columns = records.data_columns();
  std::erase_if(columns, [&](std::size_t column) {
    if (are_points(meaning) && !records.header().empty() && column >= 2 &&
        is_attribute_heading(records.header()[column]))
      return true;
    return first[column].is_text() && records.holds_text(column);
  });
  if (meaning.use == Use::xyz_points && columns.size() > 3) columns.resize(3);
  if (columns.empty()) records.table().fail(records.row_of(0), "expected numbers, and found none");
  if (are_points(meaning) && ends_in_colours(records, columns)) {
    records.table().fail(
        records.row_of(0), "these ", columns.size(),
        " columns could be a position and its colour, or all coordinates. Say which with --columns ",
        columns[0] + 1, ',', columns[1] + 1, ',', columns[2] + 1, ", or by naming all of them");
  }
  return columns;
}

/// Rows that go with those of another file may have their names in any column.
std::optional<std::size_t> label_column(const Records& records, const RowMeaning& meaning) {
  if (const auto named = records.find({"node", "vertex", "name", "id", "label"}); named && meaning.rows)
    return named;
  return records.labelled() ? std::optional<std::size_t>(0) : std::nullopt;
}

void read_numbers(const Records& records, const Records::Columns& columns, Index row, bool point,
                  std::vector<Cell>& cells, MatrixFile& read) {
  records.split(row, cells);
  for (Index i = 0; i < read.dense.cols(); ++i)
    read.dense(row, i) = records.table().number(cells[columns[i]]);
  // Depth cameras write a pixel without a reading so.
  if (read.dense.row(row).allFinite() || (point && read.dense.row(row).array().isNaN().all())) return;
  for (Index i = 0; i < read.dense.cols(); ++i) {
    if (std::isfinite(read.dense(row, i))) continue;
    const Cell& cell = cells[columns[i]];
    records.table().fail(cell, point ? "a coordinate is " : "a value is ",
                         cell.empty() ? "missing" : excerpt(cell.view),
                         ", and must be a finite number. Fill it in", point ? ", or remove the row" : "");
  }
}

}  // namespace

MatrixFile read_number_table(const Table& table, const Reading& reading, const RowMeaning& meaning) {
  const Records records(table, reading, expectation_of(meaning));
  const std::string& name = table.file().name();
  const Index count = records.size();
  if (const auto& counts = records.frame().counts; !counts.empty() && counts[0] != count) {
    table.fail(0, "this line promises ", counts[0], are_points(meaning) ? " points" : " rows", ", and ",
               count, " follow. Correct it, or check whether the file is cut off");
  }
  Records::Columns columns = records.chosen(1, records.width(), "some of the table's");
  const bool chosen = !columns.empty();
  if (!chosen) columns = number_columns(records, meaning);
  const std::optional<std::size_t> labels = label_column(records, meaning);
  if (labels && !chosen && columns.size() > 1) std::erase(columns, *labels);
  const Index width = std::ssize(columns);
  require_memory(8.0 * static_cast<double>(count * width),
                 concat(name, ": a table of ", count, " x ", width));
  MatrixFile read{.dense = Matrix(count, width),
                  .names = std::vector<std::string>(labels ? count : 0),
                  .guess = records.guess(meaning.kind, columns),
                  .warnings = records.warnings()};
  for (const std::size_t column : columns) {
    if (!records.header().empty()) read.headings.push_back(records.header()[column].text());
  }

  const Index block = 4096 / width + 1;
  parallel_for((count + block - 1) / block, [&](Index part) {
    std::vector<Cell> cells;
    for (Index row = part * block; row < std::min((part + 1) * block, count); ++row) {
      read_numbers(records, columns, row, are_points(meaning), cells, read);
      if (labels) read.names[row] = cells[*labels].text();
    }
  });
  if (labels && find_column({Cell{read.names.back()}}, {"total", "sum", "mean", "average"})) {
    read.warnings.push_back(concat(name, ": the last row, ", excerpt(read.names.back()), ", was taken for ",
                                   are_points(meaning) ? "a point" : "data",
                                   ". Remove it if it sums up the others."));
  }
  if (const Records::Columns ignored = records.others(columns);
      !chosen && !ignored.empty() && are_points(meaning)) {
    read.warnings.push_back(concat(name, ": the points have ", width, " coordinates; ",
                                   records.names_of(ignored), ignored.size() == 1 ? " was" : " were",
                                   " ignored. --columns names those to use."));
  }
  return read;
}

Matrix chosen_columns(Matrix values, const Reading& reading, const std::string& name) {
  if (reading.columns.empty()) return values;
  Matrix chosen(values.rows(), reading.columns.size());
  for (Index i = 0; i < chosen.cols(); ++i) {
    const std::int64_t number = to_integer(reading.columns[i]).value_or(0);
    require(number >= 1 && number <= values.cols(), name, " has no column ", excerpt(reading.columns[i]),
            ". Those of an array go by their numbers, from 1 to ", values.cols());
    chosen.col(i) = values.col(number - 1);
  }
  return chosen;
}

}  // namespace madmm::io
