#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <madmm/matrix.hpp>

#include "io/text/cell.hpp"
#include "io/text/text_file.hpp"

namespace madmm::io {

/// A table as spreadsheets and scripts save it. It finds the delimiter (tab, semicolon, comma, bar or blanks)
/// and the decimal mark, and leaves out titles, comments, empty rows and empty columns at either side.
/// Headers and labels are for frame.hpp to find, and rows may differ in length.
///
/// Rows are split on demand, so a table costs little more than its text, and all threads may read it at once
/// (see parallel_for).
class Table {
 public:
  /// Unless `mark` is given, the numbers must show theirs: 1,234 alone is refused when it is read.
  explicit Table(TextFile file, DecimalMark mark = DecimalMark::unknown, std::optional<char> delimiter = {});
  explicit Table(const std::filesystem::path& path, DecimalMark mark = DecimalMark::unknown)
      : Table(TextFile(path), mark) {}

  const TextFile& file() const { return file_; }
  char delimiter() const { return delimiter_; }
  DecimalMark mark() const { return mark_; }
  /// Names the lines that were taken for titles, and the comments that look like rows.
  std::vector<std::string> warnings(bool comment_is_header = false) const;
  /// Returns the end of a guess, as "; 2 lines of comment were skipped, from line 1". It is empty if none
  /// were.
  std::string skipped(bool comment_is_header = false) const;
  /// Returns the last comment before the first row, without its mark. It may be empty.
  std::string_view comment_above() const;

  /// There is at least one.
  Index rows() const { return std::ssize(rows_); }
  /// Replaces `cells` by those of a row. Reusing the vector saves allocations.
  void split(Index row, std::vector<Cell>& cells) const { split_cells(polled_row(row), delimiter_, cells); }
  std::vector<Cell> cells(Index row) const;
  /// This is a quick way through the usual row. It says whether it is `labels` unquoted cells and then just
  /// these numbers, each of which number() would read the same. If not, the row must be split.
  bool read_plain(Index row, Index labels, std::span<double> numbers) const;

  /// Returns NaN if the cell is unknown, and perhaps infinite. Text is an error.
  double number(const Cell& cell) const;
  /// Reads a whole number, also written as 12.0 or 1,234. `what` is "a vertex number", say.
  std::int64_t integer(const Cell& cell, std::string_view what) const;

  /// Throws an InputError "name, line 12: parts".
  template <class... Parts>
  [[noreturn]] void fail(Index row, const Parts&... parts) const {
    file_.fail(rows_[row], parts...);
  }
  template <class... Parts>
  [[noreturn]] void fail(const Cell& cell, const Parts&... parts) const {
    file_.fail(cell.view, parts...);
  }

 private:
  /// Returns the text of a row. Whoever walks through the rows thus asks the run at about every megabyte.
  std::string_view polled_row(Index row) const {
    if ((row & (rows_between_polls_ - 1)) == 0) file_.ask(rows_[row]);
    return rows_[row];
  }

  std::ptrdiff_t comments_above() const;

  TextFile file_;
  char delimiter_ = blanks;
  DecimalMark mark_;
  std::vector<std::string_view> titles_;
  std::vector<std::string_view> comments_;
  std::vector<std::string_view> doubtful_comments_;
  std::vector<std::string_view> rows_;
  Index rows_between_polls_ = 1;  // It is a power of two.
};

}  // namespace madmm::io
