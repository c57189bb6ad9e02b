#include <algorithm>
#include <array>
#include <cmath>

#include "io/distances/distance_formats.hpp"
#include "io/matrices/table_kind.hpp"
#include "io/text/lookalikes.hpp"
#include "io/text/node_names.hpp"
#include "io/text/records.hpp"

// This file reads rows of a, b and distance.

namespace madmm::io {
namespace {

Records pair_records(const Table& table, const DistanceReading& reading, bool tentative) {
  return {table,
          {.header = reading.header, .columns = reading.columns},
          {.headings =
               {"a",      "b",           "i",     "j",      "from",    "to",       "source", "target",
                "origin", "destination", "row",   "column", "col",     "distance", "dist",   "dissimilarity",
                "length", "range",       "value", "weight", "weights", "lower",    "upper"},
           .pairs = true,
           .tentative = tentative}};
}

std::optional<std::size_t> weight_column(const Records& records) {
  return records.find({"weight", "weights"});
}

std::optional<std::size_t> distance_column(const Records& records) {
  for (std::size_t column = 0; column < records.header().size(); ++column) {
    const std::string key = records.header()[column].key();
    if (key.starts_with("distance") || key.starts_with("dist_")) return column;
  }
  return records.find({"dist", "dissimilarity"});
}

std::optional<std::size_t> unit_column(const Records& records) {
  return records.find({"km", "miles", "metres", "meters", "kilometres", "kilometers"});
}

std::optional<std::size_t> named_value_column(const Records& records, const DistanceReading& reading) {
  if (reading.weights && weight_column(records)) return weight_column(records);
  for (const auto column :
       {distance_column(records), records.find({"length", "range", "value"}), unit_column(records)}) {
    if (column) return column;
  }
  return weight_column(records);
}

std::optional<Records::Columns> named_point_columns(const Records& records) {
  const auto first = records.find({"a", "from", "source", "origin", "i", "row"});
  const auto second = records.find({"b", "to", "target", "destination", "j", "column", "col"});
  return first && second ? std::optional(Records::Columns{*first, *second}) : std::nullopt;
}

/// Returns the columns of the two points, and then that of the value.
Records::Columns list_columns(const Records& records, const DistanceReading& reading,
                              std::vector<std::string>& warnings) {
  const std::string noun = reading.noun();
  Records::Columns columns = records.chosen(3, 3, "two points and a " + noun);
  if (!columns.empty()) return columns;
  std::optional<std::size_t> value = named_value_column(records, reading);
  const auto is_no_candidate = [&](std::size_t column) {
    return column == value || column == weight_column(records) ||
           (!records.header().empty() && records.header()[column].empty());
  };
  columns = named_point_columns(records).value_or(records.data_columns());
  std::erase_if(columns, is_no_candidate);
  if (columns.size() > 2 && value && !records.holds_text(columns[1])) {
    records.table().fail(0, "it is not clear which of ", records.names_of(columns),
                         " name the points. Say so with --columns A,B,", noun);
  }
  columns.resize(std::min<std::size_t>(columns.size(), 2));
  Records::Columns numbers = records.others(columns);
  std::erase_if(numbers, is_no_candidate);
  if (value || numbers.size() > 1)
    std::erase_if(numbers, [&](std::size_t column) { return records.holds_text(column); });
  if (columns.size() < 2 || (!value && numbers.empty())) {
    records.table().fail(0, "a list has the columns a, b and ", noun, ", and this one has ", records.width(),
                         ". Name those three in a header");
  }
  if (!value && numbers.size() > 1 && !records.header().empty()) {
    records.table().fail(0, "any of ", records.names_of(numbers), " could hold the ", noun,
                         "s. Say which with --columns ", columns[0] + 1, ',', columns[1] + 1, ',',
                         numbers[0] + 1, ", or head it ", noun);
  }
  if (!value) {
    value = numbers[0];
    numbers.erase(numbers.begin());
  }
  columns.push_back(*value);
  if (!numbers.empty() && value != distance_column(records) && !reading.weights) {
    warnings.push_back(concat(records.table().file().name(), ": the distances are ",
                              records.names_of({*value}), ", and not ", records.names_of(numbers),
                              ". --columns chooses otherwise."));
  }
  return columns;
}

bool heads_similarities(const Records& records, std::size_t column) {
  if (records.header().empty()) return false;
  const std::string key = records.header()[column].key();
  const auto begins = [&](const char* word) { return key.starts_with(word); };
  return std::ranges::any_of(std::array{"simil", "ident", "pident", "corr", "affin"}, begins) ||
         key == "ani" || key == "sim";
}

bool could_name_point(const Cell& cell) {
  const std::optional<double> number = to_local_number(cell.view, '.');
  return !cell.empty() && (!number || *number == std::round(*number));
}

/// Says whether the last rows and columns are a table with a zero diagonal that is its own mirror image, or
/// has nothing on one side.
bool ends_in_square(const Table& table, Index size) {
  if (table.rows() != size && table.rows() != size + 1) return false;
  const auto cell = [&](Index row, Index column) {
    const std::vector<Cell> cells = table.cells(table.rows() - size + row);
    return std::ssize(cells) < size ? Cell{"short"} : cells.end()[column - size];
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

/// Says whether the rows begin with two names, after their labels, and go on with more than one value, as
/// those of Mash and PLINK do. No table has text there.
bool is_wide_list(const Records& records) {
  const Records::Columns columns = records.data_columns();
  if (columns.size() < 3 || records.size() < 2) return false;
  if (records.holds_text(columns[0]) && records.holds_text(columns[1])) return true;
  if (records.size() <= static_cast<Index>(records.width()) + 1) return false;
  Matrix ends(std::min<Index>(records.size(), 1000), 2);
  for (Index row = 0; row < ends.rows(); ++row) {
    const std::vector<Cell> cells = records.table().cells(records.row_of(row));
    if (cells.size() != records.width()) return false;
    for (const int end : {0, 1}) ends(row, end) = to_number(cells[columns[end]].view).value_or(-1);
  }
  return could_be_edges(ends) || (records.labelled() && columns.size() == 3 && ends.minCoeff() >= 0 &&
                                  ends == ends.array().round().matrix());
}

/// Takes the table, to free its text before the pairs are sorted. Leaves its notes in `file`.
PairCollector listed_pairs(const Table table,  // NOLINT(performance-unnecessary-value-param)
                           const DistanceReading& reading, NodeNames& points, DistanceFile& file) {
  const Records records = pair_records(table, reading, false);
  file.warnings = records.warnings();
  const Records::Columns columns = list_columns(records, reading, file.warnings);
  file.guess = records.guess(concat("a list of ", reading.noun(), 's'), columns);
  file.has_weight_column = weight_column(records) && weight_column(records) != columns[2];
  if (heads_similarities(records, columns[2]) && !reading.weights) {
    file.warnings.push_back(concat(
        table.file().name(), ": ", records.names_of({columns[2]}),
        " seems to hold similarities. Turn them into distances, which are small for points that are near."));
  }
  if (const auto& counts = records.frame().counts; counts.size() > 1 && counts.back() != records.size())
    table.fail(0, "these counts promise ", counts.back(), " pairs, and ", records.size(),
               " follow. Check whether the file is cut off");

  PairCollector found(reading, records.size());
  std::vector<Cell> cells;
  for (Index record = 0; record < records.size(); ++record) {
    records.split(record, cells);
    const Cell& a = cells[columns[0]];
    const Cell& b = cells[columns[1]];
    if (a.empty() || b.empty())
      table.fail(records.row_of(record), "a point has no name. Give each row two points");
    found.add({points.number_of(a), points.number_of(b), table.number(cells[columns[2]])},
              [&] { return table.file().place_of(a.view); });
  }
  return found;
}

}  // namespace

bool shows_distances(const TextFile& text, const Reading& reading) {
  if (is_phylip(text)) {
    try {
      read_phylip(text, {.run = &text.run()});
      return true;
    } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): it may be a cloud after its count.
    }
  }
  const Table table(text, reading.mark);
  const Records records = pair_records(table, {.header = reading.header}, true);
  const bool two_points =
      named_point_columns(records) || records.data_columns().size() == (weight_column(records) ? 4 : 3);
  const std::vector<Cell> first = table.cells(records.row_of(0));
  const bool like_mash =
      first.size() > 3 && first[0].is_text() && first[0].view == first[1].view && first[2].view == "0";
  return like_mash ||
         ((distance_column(records) || unit_column(records)) && two_points && !records.find({"x"}));
}

bool is_pair_list(const Table& table, const DistanceReading& reading) {
  if (!reading.columns.empty()) return true;
  const std::vector<Cell> first = table.cells(0);
  const std::vector<Cell> last = table.cells(table.rows() - 1);
  if (table.rows() == 1 && first.size() != 3) return false;
  const Records records = pair_records(table, reading, true);
  const bool is_label_row = table.rows() >= std::ssize(first) - 1 && table.rows() <= std::ssize(first) + 1 &&
                            (last.front().view == first.back().view || table.rows() > 8);
  const bool named = named_value_column(records, reading) ||
                     (named_point_columns(records) && table.rows() > std::ssize(first) + 1);
  if (records.width() >= 3 && named && !is_label_row) return true;
  if (records.width() > 3) return last.size() == records.width() && is_wide_list(records);
  if (records.width() != 3 || first.front().empty() || (first.size() < 3 && table.rows() <= 4)) return false;

  // Over 4 rows of 3 cells are no table, so a row that does not fit is a fault of the list.
  Index fitting = 0;
  const Index sampled = std::min<Index>(records.size(), 20);
  for (Index record = 0; record < sampled; ++record) {
    const std::vector<Cell> cells = table.cells(records.row_of(record));
    fitting += cells.size() == 3 && could_name_point(cells[0]) && could_name_point(cells[1]) ? 1 : 0;
  }
  if (table.rows() > 4) return 2 * fitting > sampled;
  if (fitting < sampled || ends_in_square(table, 3) || ends_in_square(table, 2)) return false;
  if (records.size() != 3 || last[0].is_text()) return true;
  refuse(table.file().name(), ": these three rows could be a table or a list of a, b and ", reading.noun(),
         ". Say which with --as table or --as list");
}

DistanceFile read_pair_list(Table table, const DistanceReading& reading) {
  const std::string name = table.file().name();
  const DecimalMark mark = table.mark();
  NodeNames points;
  DistanceFile notes;
  PairCollector found = listed_pairs(std::move(table), reading, points, notes);
  found.order_points(points.names(), mark, name);
  require(!found.pairs().empty(), name, ": the list holds no pair of two points");

  DistanceFile file = merge_pairs(std::move(found.pairs()), std::move(points.names()), reading);
  file.labelled = true;
  file.has_weight_column = notes.has_weight_column;
  file.guess = std::move(notes.guess);
  file.warnings = std::move(notes.warnings);
  for (std::string& warning : lookalike_warnings(name, file.labels))
    file.warnings.push_back(std::move(warning));
  return file;
}

}  // namespace madmm::io
