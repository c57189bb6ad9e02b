#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_map>

#include "base/parallel_for.hpp"
#include "io/distances/distance_formats.hpp"
#include "io/text/frame.hpp"

// This file reads square and triangular tables in text, with labels above, at the left, both or neither.

namespace madmm::io {
namespace {

/// Finds which pair each cell of a table belongs to.
class TableLayout {
 public:
  TableLayout(const Table& table, const DistanceReading& reading)
      : table_(table),
        margins_(find_margins(table, reading.header)),
        rows_(table.rows() - margins_.top),
        points_(rows_) {
    find_shape();
    read_labels();
    if (!reading.weights && lacks_diagonal()) drop_diagonal();
    if (shape_.part == RowShape::Part::square && points_ == rows_) match_columns();
    if (labels_.empty() && !header_.empty()) labels_ = header_;
    if (!labels_.empty() && std::ssize(labels_) != points_) {
      table.fail(0, "the header names ", labels_.size(), " points, and the table has ", points_);
    }
  }

  DistanceFile read(const DistanceReading& reading) const {
    const auto read_row = [this](Index row, Rows columns, double* out) { read_values(row, columns, out); };
    const auto place = [this](Index row, Index column) {
      const std::vector<Cell> cells =
          table_.cells(std::clamp<Index>(row - first_point_, 0, rows_ - 1) + margins_.top);
      const Index cell = std::clamp<Index>(cell_of(row, column), 0, std::ssize(cells) - 1);
      return concat(table_.file().place_of(cells[cell].view), ", column ", cell + 1);
    };
    DistanceFile file =
        read_grid({points_, read_row, place, part_ != RowShape::Part::upper, part_ != RowShape::Part::lower},
                  labels_, reading);
    const auto is_fraction = [](const std::string& label) { return !to_integer(label); };
    const auto is_number = [](const std::string& label) { return to_local_number(label, '.').has_value(); };
    const bool like_distances = margins_.top == 1 && margins_.left == 1 &&
                                std::all_of(labels_.begin(), labels_.end(), is_number) &&
                                std::any_of(labels_.begin(), labels_.end(), is_fraction);
    file.warnings = table_.warnings();
    file.guess = concat(
        table_.file().name(), " was read as ",
        part_ == RowShape::Part::square  ? "a square table"
        : part_ == RowShape::Part::lower ? "a lower triangle"
                                         : "an upper triangle",
        " of ", reading.noun(), 's', points_ > rows_ || !shape_.diagonal ? " without its diagonal" : "",
        margins_.left == 1 ? "; column 1 labels the rows" : "",
        margins_.top == 1 ? concat("; line ", table_.file().line_of(table_.cells(0)[0].view), " is a header")
                          : "; it has no header",
        table_.skipped(), '.');
    if (margins_.doubtful || like_distances) {
      file.warnings.push_back(table_.file().name() +
                              " has no number in its corner, so its first row and column are taken for "
                              "labels. If they are distances, write 0 there.");
    }
    return file;
  }

 private:
  Index length(Index row) const { return std::ssize(table_.cells(row + margins_.top)) - margins_.left; }

  void find_shape() {
    if (rows_ == 0) table_.fail(0, "there is no row under the header");
    const Index first = length(0);
    const Index last = length(rows_ - 1);
    const Index middle = length(rows_ / 2);
    if (restores_empty_line(first, last)) return;
    const auto shape = RowShape::of(rows_, first, last);
    if (!shape && first == last && first == middle) {
      refuse(
          table_.file().name(), ": the table has ", rows_, " rows of ", first,
          " values, so it is not square. It takes a row and a column for each point, one triangle of that, "
          "or rows of a, b and distance");
    }
    // One of the two rows is at fault, if neither fits. Reading will name it.
    shape_ = shape.value_or(RowShape{});
    for (const RowShape::Part part : {RowShape::Part::lower, RowShape::Part::upper}) {
      for (const bool diagonal : {true, false}) {
        const RowShape triangle{part, diagonal};
        if (!shape && triangle.columns(0, rows_).size() == first &&
            triangle.columns(rows_ / 2, rows_).size() == middle) {
          shape_ = triangle;
        }
      }
    }
    part_ = shape_.part;
    for (Index row = 0; !shape && row < rows_; ++row) check_length(row, length(row));
  }

  /// A triangle with an empty diagonal has an empty row and column, and the table has dropped one of them
  /// unless it has a label.
  bool restores_empty_line(Index first, Index last) {
    const std::vector<Cell> cells = table_.cells(margins_.top);
    const bool lower = cells.back().empty() && (margins_.left == 1 || !cells[0].empty()) && first <= last;
    if (margins_.top == 0 && margins_.left == 1 && lower && first == rows_ - 1 && last == first) {
      dropped_columns_ = 1;
      return true;
    }
    if (margins_.left == 1 || length(-margins_.top) != rows_ + 1 || std::max(first, last) != rows_ + 1 ||
        margins_.top == 0 || !(lower || cells[0].empty())) {
      return false;
    }
    ++points_;
    part_ = lower ? RowShape::Part::lower : RowShape::Part::upper;
    shape_.part = first == last ? RowShape::Part::square : part_;
    first_point_ = lower ? 1 : 0;
    has_dropped_row_ = true;
    return true;
  }

  /// Returns the columns of a row of the text, before any shift by drop_diagonal().
  Rows held_columns(Index row) const {
    if (has_dropped_row_) return shape_.columns(row + first_point_, points_);
    const Rows columns = shape_.columns(row, rows_);
    return {columns.begin, columns.end - dropped_columns_};
  }

  void check_length(Index row, Index found) const {
    const Index expected = held_columns(row).size();
    if (found == expected) return;
    table_.fail(row + margins_.top, "the rows are ragged: this one has ", found, " values, where a ",
                shape_.part == RowShape::Part::square ? "square" : "triangular", " table of ", rows_,
                " rows has ", expected, ". Write NA for a value that is unknown");
  }

  void read_labels() {
    labels_.resize(margins_.left * rows_);
    parallel_for(std::ssize(labels_),
                 [&](Index row) { labels_[row] = table_.cells(row + margins_.top)[0].text(); });
    if (margins_.top == 0) return;
    for (const Cell& cell : table_.cells(0)) header_.push_back(cell.text());
    if (margins_.left == 1 && (std::ssize(header_) > rows_ || header_[0].empty()))
      header_.erase(header_.begin());
  }

  /// Says whether what stands on the diagonal of the rows is the first distance beside it. Such a triangle
  /// has a row fewer than points. Its values there are not zero, nor all alike as those of similarities are.
  bool lacks_diagonal() {
    if (!shape_.diagonal || has_dropped_row_ || dropped_columns_ > 0) return false;
    if (part_ == RowShape::Part::square && rows_ > 1) {
      const auto is_empty = [](const Cell& cell) { return cell.empty(); };
      const std::vector<Cell> first = table_.cells(margins_.top);
      const std::vector<Cell> last = table_.cells(table_.rows() - 1);
      const bool lower = std::all_of(first.begin() + margins_.left + 1, first.end(), is_empty);
      if (!lower && !std::all_of(last.begin() + margins_.left, last.end() - 1, is_empty)) return false;
      padded_part_ = lower ? RowShape::Part::lower : RowShape::Part::upper;
    }
    std::vector<double> values;
    const Index sampled = std::min<Index>(rows_, 16);
    for (Index row = 0; row < sampled; ++row) {
      const std::vector<Cell> cells = table_.cells(row + margins_.top);
      check_length(row, std::ssize(cells) - margins_.left);
      if (const double value = table_.number(cells[cell_of(row, row)]); value > 0) values.push_back(value);
    }
    if (2 * std::ssize(values) <= sampled) return false;
    if (margins_.left == 1) return !header_.empty() && header_ != labels_;
    if (margins_.top == 1) return std::ssize(header_) == rows_ + 1;
    return rows_ == 1 || std::count(values.begin(), values.end(), values[0]) < sampled;
  }

  void drop_diagonal() {
    if (part_ == RowShape::Part::square) part_ = padded_part_;
    ++points_;
    const bool lower = part_ == RowShape::Part::lower;
    (lower ? first_point_ : first_column_) = 1;
    if (margins_.left == 1)
      labels_.insert(lower ? labels_.begin() : labels_.end(), lower ? header_.front() : header_.back());
  }

  /// The columns may be in another order than the rows, or bear other names, such as short ones.
  void match_columns() {
    if (labels_.empty() || header_.empty() || header_ == labels_) return;
    if (header_.size() != labels_.size()) {
      table_.fail(0, "the header names ", header_.size(), " points, and the table has ", points_);
    }
    std::unordered_map<std::string, Index> columns;
    for (Index column = points_ - 1; column >= 0; --column) columns[header_[column]] = column;
    std::optional<Index> missing;
    bool moved = false;
    for (Index point = 0; point < points_; ++point) {
      const auto found = columns.find(labels_[point]);
      if (found == columns.end() && !missing) missing = point;
      if (found == columns.end()) continue;
      moved |= header_[point] != labels_[point];
      column_of_point_.push_back(found->second);
      columns.erase(found);
    }
    if (missing && moved) {
      table_.fail(*missing + 1, "the row ", excerpt(labels_[*missing]),
                  " has no column of that name. Give the rows and columns the same labels");
    }
    if (missing) column_of_point_.clear();
  }

  /// Returns the place of a pair's cell in the row of its first point.
  Index cell_of(Index row, Index column) const {
    if (!column_of_point_.empty()) column = column_of_point_[column];
    return margins_.left + column - first_column_ - held_columns(row - first_point_).begin;
  }

  void read_values(Index row, Rows columns, double* out) const {
    std::fill_n(out, columns.size(), std::nan(""));
    if (row < first_point_ || row >= first_point_ + rows_) return;
    const Index line = row - first_point_;
    std::vector<double> plain(held_columns(line).size());
    std::vector<Cell> cells;
    if (!table_.read_plain(line + margins_.top, margins_.left, plain)) {
      cells.reserve(points_ + 1);
      table_.split(line + margins_.top, cells);
      check_length(line, std::ssize(cells) - margins_.left);
    }
    const Index shift = first_column_ + held_columns(line).begin;
    for (Index column = columns.begin; column < columns.end; ++column) {
      const Index value = (column_of_point_.empty() ? column : column_of_point_[column]) - shift;
      if (value < 0 || value >= std::ssize(plain)) continue;
      out[column - columns.begin] =
          cells.empty() ? plain[value] : table_.number(cells[margins_.left + value]);
    }
  }

  const Table& table_;
  Margins margins_;
  Index rows_;
  Index points_;
  RowShape shape_;                                // This is the shape of the cells, empty ones included.
  RowShape::Part part_ = RowShape::Part::square;  // The values fill this part.
  RowShape::Part padded_part_ = RowShape::Part::lower;
  Index first_point_ = 0;  // The first row and the first column belong to these points.
  Index first_column_ = 0;
  bool has_dropped_row_ = false;
  Index dropped_columns_ = 0;
  std::vector<std::string> header_;
  std::vector<std::string> labels_;
  std::vector<Index> column_of_point_;  // It is empty where rows and columns agree.
};

}  // namespace

DistanceFile read_distance_table(const Table& table, const DistanceReading& reading) {
  require(reading.columns.empty(), table.file().name(),
          ": --columns picks those of a list. A table is read whole");
  try {
    return TableLayout(table, reading).read(reading);
  } catch (const InputError& error) {
    // A row that was skipped leaves the others out of shape.
    const std::vector<std::string> skipped = table.warnings();
    if (skipped.empty()) throw;
    refuse(error.what(), ". ", std::string_view(skipped.back()).substr(0, skipped.back().size() - 1));
  }
}

}  // namespace madmm::io
