#include <cmath>
#include <limits>

#include "base/memory.hpp"
#include "io/matrices/edge_list.hpp"

namespace madmm::io {
namespace {

/// `size` is that of a line of counts, or zero. Returns how the triplets were understood.
std::string assemble_triplets(const Matrix& rows, Index size, const std::string& name, SparseMatrix& matrix) {
  for (Index entry = 0; entry < rows.rows(); ++entry) {
    for (const double index : {rows(entry, 0), rows(entry, 1)}) {
      if (to_whole(index) && index >= 0 && index < std::numeric_limits<int>::max() - 1) continue;
      refuse(name, ": the table is not square, so it was taken for rows of i, j and a value, but entry ",
             entry + 1, " has the index ", index, ". An operator takes one of the two");
    }
    if (!std::isfinite(rows(entry, 2)))
      refuse(name, ": entry ", entry + 1, " is ", rows(entry, 2), ", and must be finite");
  }
  const auto highest = static_cast<Index>(rows.leftCols(2).maxCoeff());
  const Index first = rows.leftCols(2).minCoeff() == 0 ? 0 : 1;
  require(size == 0 || size >= highest + 1 - first, name, ": its first line gives the size ", size,
          ", and an entry has the index ", highest);
  size = std::max(size, highest + 1 - first);
  require_memory(80.0 * static_cast<double>(size + rows.rows()),
                 concat(name, ": a matrix of ", size, " x ", size));
  const bool above = (rows.col(0).array() < rows.col(1).array()).any();
  const bool mirrored = above != (rows.col(0).array() > rows.col(1).array()).any();

  std::vector<Eigen::Triplet<double>> entries;
  for (const auto& entry : rows.rowwise()) {
    const int row = static_cast<int>(entry[0] - static_cast<double>(first));
    const int column = static_cast<int>(entry[1] - static_cast<double>(first));
    entries.emplace_back(row, column, entry[2]);
    if (mirrored && row != column) entries.emplace_back(column, row, entry[2]);
  }
  matrix.resize(size, size);
  matrix.setFromTriplets(entries.begin(), entries.end());
  const bool repeats = matrix.nonZeros() < std::ssize(entries);
  matrix.prune([](Index /*row*/, Index /*column*/, double value) { return value != 0; });
  return concat("an operator of entries that count from ", first,
                mirrored ? ", with one triangle for both" : "",
                repeats ? ", where repeated ones add up" : "");
}

}  // namespace

DomainFile read_triplets(const Table& table, const Reading& reading) {
  const Records records(
      table, reading,
      {.headings = {"i", "j", "row", "col", "column", "value", "val", "data"}, .pairs = true});
  Records::Columns columns = records.chosen(3, 3, "a row, a column and a value");
  if (columns.empty()) {
    const auto row = records.find({"i", "row"});
    const auto column = records.find({"j", "col", "column"});
    columns = row && column ? Records::Columns{*row, *column} : Records::Columns{};
    if (const auto value = records.find({"value", "val", "data"}); value && row && column) {
      columns.push_back(*value);
    } else {
      for (const std::size_t other : records.others(columns)) columns.push_back(other);
    }
  }
  if (columns.size() != 3) {
    table.fail(records.row_of(0),
               "an operator takes a square table, or rows of i, j and a value, and this table has ",
               records.size(), " rows of ", columns.size(),
               " values. Check it, or pick the three with --columns");
  }
  Matrix rows(records.size(), 3);
  std::vector<Cell> cells;
  for (Index entry = 0; entry < records.size(); ++entry) {
    records.split(entry, cells);
    for (int i = 0; i < 3; ++i) {
      const Cell& cell = cells[columns[i]];
      if (!std::isfinite(rows(entry, i) = table.number(cell)))
        table.fail(cell, "expected a finite number and found ", excerpt(cell.view));
    }
  }
  const std::vector<std::int64_t>& counts = records.frame().counts;
  const bool counts_entries = counts.size() == 1 && counts[0] == records.size();
  DomainFile read{.kind = Kind::operator_matrix, .warnings = records.warnings()};
  read.guess = records.guess(assemble_triplets(rows, counts.empty() || counts_entries ? 0 : counts[0],
                                               table.file().name(), read.matrix),
                             columns);
  return read;
}

DomainFile read_triplets(const Matrix& rows, const std::string& name) {
  require(rows.cols() == 3, name, ": the array is ", rows.rows(), " x ", rows.cols(),
          ", and an operator must be square, or rows of i, j and a value");
  DomainFile read{.kind = Kind::operator_matrix};
  read.guess = concat(name, " was read as ", assemble_triplets(rows, 0, name, read.matrix), '.');
  return read;
}

}  // namespace madmm::io
