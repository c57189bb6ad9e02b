#include "io/matrices/table_kind.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

#include "io/matrices/edge_list.hpp"

namespace madmm::io {
namespace {

constexpr Index most_edges_sampled = 20'000;
constexpr std::size_t most_columns_of_edges = 6;  // They may be two nodes, a weight, a sign and a time.

/// What the first of some columns hold. The flags are of the first two.
struct LeadingColumns {
  LeadingColumns(const Records& records, const Records::Columns& columns)
      : numbers(std::min(records.size(), most_edges_sampled),
                std::min(columns.size(), most_columns_of_edges)) {
    std::array<std::set<std::string_view>, 2> names;
    std::vector<Cell> cells;
    Index count = 0;
    for (Index record = 0; record < numbers.rows() && !fractions; ++record) {
      records.table().split(records.row_of(record), cells);
      if (cells.size() <= std::max(columns[0], columns[1])) continue;
      attributes |= is_attributes(cells.back());
      for (const int end : {0, 1}) {
        const Cell& cell = cells[columns[end]];
        std::optional<double> value = to_number(cell.view);
        if (!value) value = to_local_number(cell.view, ',');
        fractions |= value && *value != std::floor(*value) && !std::isnan(*value);
        numbers(count, end) = value.value_or(-1);
        // Text in the first record may still be a header.
        if (!value && cell.is_text() && (record > 0 || records.size() == 1)) names[end].insert(cell.view);
      }
      for (Index i = 2; i < numbers.cols(); ++i)
        numbers(count, i) = columns[i] < cells.size() ? to_number(cells[columns[i]].view).value_or(NAN) : NAN;
      ++count;
    }
    numbers.conservativeResize(count, numbers.cols());
    texts = {!names[0].empty(), !names[1].empty()};
    shared_names =
        std::ranges::any_of(names[0], [&](std::string_view name) { return names[1].contains(name); });
  }

  Matrix numbers;
  std::array<bool, 2> texts{};
  bool shared_names = false;
  bool fractions = false;
  bool attributes = false;  // NetworkX writes such attributes.
};

TableKind kind_by_cells(const Records& records, const TableLook& size, std::string_view format) {
  Records::Columns columns = records.chosen(1, records.width(), "some of the table's");
  if (columns.empty()) {
    for (std::size_t column = records.frame().indexed ? 1 : 0; column < records.width(); ++column)
      columns.push_back(column);
  }
  const TableKind matrix_or_points =
      size.rows == size.columns && records.width() > 3 ? TableKind::square : TableKind::points;
  if (columns.size() < 2) return matrix_or_points;
  const LeadingColumns leading(records, columns);
  if (leading.attributes || leading.shared_names) return TableKind::edges;
  if (columns.size() > 3 || records.width() > 3) {
    const bool open = matrix_or_points == TableKind::points && columns.size() <= most_columns_of_edges &&
                      !leading.fractions && are_likely_edges(leading.numbers);
    return open ? TableKind::edges_or_points : matrix_or_points;
  }
  if (leading.fractions) return TableKind::points;
  if (leading.texts[1]) return TableKind::edges;
  // Two bare columns of whole numbers between blanks are how graph collections are published.
  const bool published =
      records.width() == 2 && !leading.texts[0] && format != "csv" && records.table().delimiter() != ',';
  return published ? TableKind::edges : TableKind::edges_or_points;
}

}  // namespace

TableLook look_at(const Table& table, const Reading& reading, std::string_view format) {
  Expectation expected = edge_expectation();
  expected.headings.insert(expected.headings.end(), {"x", "y", "z", "shape_a", "shape_b"});
  expected.pairs = false;
  expected.square = expected.tentative = true;
  const Records records(table, reading, expected);
  const std::vector<Cell> last = table.cells(table.rows() - 1);
  const Index columns =
      std::max<Index>(static_cast<Index>(records.width()), std::ssize(last)) - (records.labelled() ? 1 : 0);
  TableLook look{.rows = records.size(),
                 .columns = reading.columns.empty() ? columns : std::ssize(reading.columns)};
  if (look.columns == look.rows + 1 && look.rows > 3 && !records.labelled() &&
      numbers_its_rows(table, records.row_of(0)))
    --look.columns;
  const auto has = [&](std::initializer_list<std::string_view> keys) {
    return records.find(keys).has_value();
  };
  if (has({"shape_a"}) || (has({"shape"}) && has({"landmark"})))
    return {TableKind::landmarks, records.size(), static_cast<Index>(records.width())};
  const bool cloud_format = format == "xyz" || format == "pts";
  const bool edges = format == "edges" || format == "edgelist" || format == "el" || has_edge_header(records);
  const bool axes =
      has({"x", "x1"}) && has({"y", "x2"}) && !last[*records.find({"y", "x2"}) % last.size()].is_text();
  look.kind = edges && !cloud_format ? TableKind::edges
              : cloud_format || axes ? TableKind::points
                                     : kind_by_cells(records, look, format);
  return look;
}

bool could_be_edges(const Matrix& rows) {
  const Index count = std::min(rows.rows(), most_edges_sampled);
  std::array<std::set<double>, 2> ends;
  std::set<std::pair<double, double>> pairs;
  bool loops = false;
  for (Index row = 0; row < count; ++row) {
    for (const int end : {0, 1}) {
      if (!(to_whole(rows(row, end)) >= 0)) return false;
      ends[end].insert(rows(row, end));
    }
    pairs.emplace(rows(row, 0), rows(row, 1));
    loops |= rows(row, 0) == rows(row, 1);
  }
  const auto shared = std::ranges::count_if(ends[0], [&](double node) { return ends[1].contains(node); });
  const auto fewer = static_cast<double>(std::min(ends[0].size(), ends[1].size()));
  const double filled =
      static_cast<double>(pairs.size()) / static_cast<double>(ends[0].size() * ends[1].size());
  // A disc fills 79% of its box, and a matrix of three diagonals under 60% from five rows on.
  return shared > 0 && 4 * static_cast<double>(shared) >= fewer && (!loops || filled < 0.6);
}

bool are_likely_edges(const Matrix& rows) {
  constexpr double leeway = 4;
  if (!could_be_edges(rows)) return false;
  const auto some = rows.topRows(std::min(rows.rows(), most_edges_sampled));
  const double highest = some.leftCols(2).maxCoeff();
  for (Index column = 2; column < some.cols(); ++column) {
    const auto values = some.col(column).array();
    if ((values != values.round()).any() || values.maxCoeff() > leeway * highest ||
        leeway * values.maxCoeff() < highest)
      return true;
  }
  // Each number is counted as a first end, as a second, and as both.
  std::map<double, std::array<double, 3>> counts;
  for (const auto row : some.rowwise()) {
    ++counts[row[0]][0];
    ++counts[row[1]][1];
    counts[row[0]][2] += row[0] == row[1] ? 1 : 0;
  }
  double by_chance = 0;
  double loops = 0;
  bool is_diagonal = true;
  for (const auto& entry : counts) {
    const auto [first, second, both] = entry.second;
    by_chance += first * second / static_cast<double>(some.rows());
    loops += both;
    is_diagonal = is_diagonal && both > 0;
  }
  if (rows.rows() == some.rows() && 4 * rows.rows() < 3 * std::ssize(counts)) return false;
  return is_diagonal || loops < 2 || loops > leeway * by_chance || leeway * loops < by_chance;
}

}  // namespace madmm::io
