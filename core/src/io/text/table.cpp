#include "io/text/table.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include "io/text/comments.hpp"
#include "io/text/dialect.hpp"

namespace madmm::io {
namespace {

constexpr std::size_t bytes_between_questions = 1 << 20;

/// Removes the first row from `text`. It goes on over line ends inside a quoted cell.
std::string_view take_row(std::string_view& text, char delimiter, const TextFile& file) {
  const std::string_view line = text.substr(0, text.find('\n'));
  if (is_comment(line) || line.find('"') == std::string_view::npos) return take_line(text);

  bool cell_begins = true;
  std::size_t end = 0;
  for (; end < text.size() && text[end] != '\n'; ++end) {
    if (text[end] != '"' || !cell_begins) {
      cell_begins = text[end] == delimiter || (is_blank(text[end]) && (cell_begins || delimiter == blanks));
      continue;
    }
    const std::size_t opening = end;
    end = text.find('"', opening + 1);  // A doubled quote closes the cell and opens it again.
    if (end == std::string_view::npos) {
      file.fail(text.substr(opening),
                "this quote is never closed. Close it, or check whether the file is cut off");
    }
  }
  const std::string_view row = text.substr(0, end);
  text.remove_prefix(std::min(end + 1, text.size()));
  return row;
}

TableLines lines_with_content(std::string_view text, char delimiter, const TextFile& file) {
  const auto is_filler = [&](char c) { return c == delimiter || c == '"' || is_blank(c); };
  TableLines lines;
  for (std::size_t asked_at = text.size(); !text.empty();) {
    if (asked_at - text.size() > bytes_between_questions) {
      file.ask(text);
      asked_at = text.size();
    }
    const std::string_view row = take_row(text, delimiter, file);
    const std::string_view content = trim(row);
    if (!std::all_of(content.begin(), content.end(), is_filler))
      (is_comment(content) ? lines.comments : lines.rows).push_back(row);
  }
  rescue_rows(lines, delimiter);
  return lines;
}

/// Removes the empty columns that all rows begin or end with.
void trim_columns(std::span<std::string_view> rows, char delimiter) {
  const auto all_rows = [&](const auto& test) { return std::all_of(rows.begin(), rows.end(), test); };
  const auto last_mark = [](std::string_view row) { return row.find_last_not_of(' '); };
  while (all_rows([&](std::string_view row) { return row[last_mark(row)] == delimiter; })) {
    for (std::string_view& row : rows) row = row.substr(0, last_mark(row));
  }
  while (all_rows([&](std::string_view row) { return row.front() == delimiter; })) {
    for (std::string_view& row : rows) row.remove_prefix(1);
  }
}

}  // namespace

Table::Table(TextFile file, DecimalMark mark, std::optional<char> delimiter)
    : file_(std::move(file)), mark_(mark) {
  std::string_view text = file_.text();
  delimiter_ = delimiter.value_or(take_delimiter(text));
  TableLines lines = lines_with_content(text, delimiter_, file_);
  rows_ = std::move(lines.rows);
  comments_ = std::move(lines.comments);
  doubtful_comments_ = std::move(lines.doubtful);
  require(!rows_.empty(), file_.name(), ": the file is empty but for comments and empty cells");
  trim_columns(rows_, delimiter_);

  const auto first_row = rows_.begin() + count_titles(rows_, delimiter_);
  titles_.assign(rows_.begin(), first_row);
  rows_.erase(rows_.begin(), first_row);
  trim_columns(rows_, delimiter_);
  if (mark_ == DecimalMark::unknown) mark_ = find_decimal_mark(rows_, delimiter_, file_);
  rows_between_polls_ =
      static_cast<Index>(std::bit_ceil(rows_.size() * bytes_between_questions / text.size()));
}

std::vector<std::string> Table::warnings(bool comment_is_header) const {
  std::vector<std::string> sentences;
  sentences.reserve(titles_.size());
  for (const std::string_view title : titles_)
    sentences.push_back(concat(file_.place_of(title), ": ", excerpt(title), " was taken for a title."));
  std::vector<std::string_view> doubtful = doubtful_comments_;
  if (comment_is_header)
    std::erase_if(doubtful, [&](std::string_view line) { return line.data() < rows_[0].data(); });
  if (!doubtful.empty()) {
    sentences.push_back(concat(
        file_.place_of(doubtful[0]), ": ", excerpt(doubtful[0]), " was skipped as a comment",
        doubtful.size() > 1 ? concat(", with ", counted(std::ssize(doubtful) - 1, "more line"), " like it")
                            : "",
        ". If it is a row, put its first cell in quotes."));
  }
  return sentences;
}

std::string Table::skipped(bool comment_is_header) const {
  const auto clause = [&](std::span<const std::string_view> lines, std::string_view noun) {
    if (lines.empty()) return std::string();
    if (lines.size() == 1)
      return concat("; the ", noun, " on line ", file_.line_of(lines[0]), " was skipped");
    return concat("; ", lines.size(), " lines of ", noun, " were skipped, the first on line ",
                  file_.line_of(lines[0]));
  };
  std::vector<std::string_view> comments = comments_;
  if (comment_is_header) comments.erase(comments.begin() + comments_above() - 1);
  return clause(titles_, "title") + clause(comments, "comment");
}

std::ptrdiff_t Table::comments_above() const {
  return std::ranges::count_if(comments_,
                               [&](std::string_view line) { return line.data() < rows_[0].data(); });
}

std::string_view Table::comment_above() const {
  if (comments_above() == 0) return {};
  const std::string_view line = trim(comments_[comments_above() - 1]);
  return trim(line.substr(std::min(line.find_first_not_of("#%/"), line.size())));
}

std::vector<Cell> Table::cells(Index row) const {
  std::vector<Cell> result;
  split(row, result);
  return result;
}

bool Table::read_plain(Index row, Index labels, std::span<double> numbers) const {
  std::string_view text = polled_row(row);
  for (Index label = 0; label < labels; ++label) {
    const std::size_t end = text.find(delimiter_);
    if (end == std::string_view::npos || delimiter_ == blanks) return false;
    if (text.substr(0, end).find_first_of("\"({") != std::string_view::npos) return false;
    text.remove_prefix(end + 1);
  }
  return mark_ == DecimalMark::point && to_numbers(text, delimiter_, numbers);
}

double Table::number(const Cell& cell) const {
  const std::optional<double> value = to_local_number(cell.view, mark_ == DecimalMark::comma ? ',' : '.');
  if (value && mark_ == DecimalMark::unknown && value != to_local_number(cell.view, ',') &&
      !std::isnan(*value)) {
    fail(
        cell, "in ", excerpt(cell.view),
        " the mark may set off decimals or thousands, and no other number tells which. Say which mark is the "
        "decimal one with --decimal point or --decimal comma");
  }
  if (value) return *value;
  if (cell.is_unknown()) return std::numeric_limits<double>::quiet_NaN();
  fail(cell, "expected a number and found ", excerpt(cell.view),
       cell.is_text() ? "" : ", whose decimal mark differs from that of the table. Use one mark throughout");
}

std::int64_t Table::integer(const Cell& cell, std::string_view what) const {
  if (const auto value = to_local_whole(cell.view, mark_)) return *value;
  fail(cell, "expected ", what, " and found ", cell.empty() ? "an empty cell" : excerpt(cell.view));
}

}  // namespace madmm::io
