#include "io/text/dialect.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "io/text/comments.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

/// Returns the first lines with content. Comments count only where there is nothing else.
std::vector<std::string_view> sample_lines(std::string_view text) {
  constexpr std::size_t most_lines = 40;
  std::vector<std::string_view> lines;
  std::vector<std::string_view> comments;
  while (!text.empty() && lines.size() < most_lines) {
    const std::string_view line = take_line(text);
    if (trim(line).empty()) continue;
    if (!is_comment(line)) {
      lines.push_back(line);
    } else if (could_be_row(line) && comments.size() < most_lines) {
      comments.push_back(line);
    }
  }
  return lines.empty() ? comments : lines;
}

/// Says whether a character stands outside quotes and brackets.
bool has_outside_quotes(std::string_view line, char wanted) {
  if (line.find(wanted) == std::string_view::npos) return false;
  bool inside = false;
  bool closable = true;
  for (std::size_t i = 0; i < line.size(); ++i) {
    const bool begins_cell = i == 0 || std::string_view(" \t,;|\"").find(line[i - 1]) != line.npos;
    // A quote that follows a letter or digit is an inch mark.
    if (line[i] == '"' && (inside || begins_cell)) inside = !inside;
    if (!inside && begins_cell && closable && (line[i] == '(' || line[i] == '{')) {
      const std::size_t closing = closing_bracket(line.substr(i));
      closable = closing != line.npos;
      if (closable) i += closing;
    }
    if (line[i] == wanted && !inside) return true;
  }
  return false;
}

/// Says whether the line has two numbers in a row with blanks between, of which one has a comma: 1,5 2,25.
bool has_commas_within_words(std::string_view line) {
  std::vector<Cell> words;
  split_cells(line, blanks, words);
  const auto is_number = [](const Cell& word) { return !word.is_text() && !word.view.ends_with(','); };
  return words.size() >= 3 || (words.size() == 2 && is_number(words[0]))
             ? std::all_of(words.begin() + 1, words.end(), is_number)
             : false;
}

/// What the rule for titles needs to know of a row.
struct RowOutline {
  RowOutline(std::string_view row, char delimiter) {
    std::vector<Cell> all;
    split_cells(row, delimiter, all);
    for (const Cell& cell : all) {
      ++cells;
      filled += cell.empty() ? 0 : 1;
      texts += cell.is_text() ? 1 : 0;
    }
    begins_with_text = all.front().is_text();
    is_header = texts >= 2 && texts + (all.front().empty() ? 1 : 0) == cells;
  }

  std::ptrdiff_t cells = 0;
  std::ptrdiff_t filled = 0;
  std::ptrdiff_t texts = 0;
  bool begins_with_text = false;
  bool is_header = false;  // If so, it is all text, but for an empty corner.
};

bool begins_with_title(std::span<const std::string_view> rows, char delimiter) {
  if (rows.size() < 3) return false;
  const RowOutline first(rows[0], delimiter);
  if (!first.begins_with_text) return false;
  const RowOutline second(rows[1], delimiter);
  if (first.filled == 1) {
    // The row is no title if it is the first label of a lower triangle without its diagonal.
    const bool triangle =
        second.filled == 2 && second.texts == 1 && RowOutline(rows[2], delimiter).filled != 2;
    const RowOutline last(rows.back(), delimiter);
    // Above a single column of numbers, the last word is its heading.
    return !triangle && (last.cells > 1 || (second.begins_with_text && !last.begins_with_text));
  }
  if (first.texts < 2) return false;
  const RowOutline last(rows.back(), delimiter);
  if (second.is_header && first.filled != second.filled && !last.is_header &&
      !RowOutline(rows[2], delimiter).is_header)
    return true;
  // A header may lack its corner. A row of data that does not fit must stay, to be refused.
  const auto fits = [&](const RowOutline& row) {
    return first.cells == row.cells || first.cells + 1 == row.cells;
  };
  const bool prose =
      first.texts == first.filled ? !last.is_header || first.cells > last.cells : first.texts > 2;
  return prose && !fits(second) && !fits(last) && first.cells != std::ssize(rows) &&
         first.cells != std::ssize(rows) - 1;
}

/// What the numbers of a table say about its decimal mark.
class MarkEvidence {
 public:
  void add(const Cell& cell, std::size_t column) {
    const bool has_comma = cell.view.find(',') != std::string_view::npos;
    const bool has_point = cell.view.find('.') != std::string_view::npos;
    if (column >= columns_.size()) columns_.resize(column + 1);
    if (!has_comma && !has_point) {
      columns_[column].hundreds |= cell.view.size() == 3 && to_integer(cell.view) >= 100;
      return;
    }
    const bool by_point = to_local_number(cell.view, '.').has_value();
    const bool by_comma = to_local_number(cell.view, ',').has_value();
    points_ += by_point && !by_comma ? 1 : 0;
    commas_ += by_comma && !by_point ? 1 : 0;
    if (by_point && by_comma) (has_comma ? columns_[column].open_comma : columns_[column].open_point) = true;
  }

  bool is_ample() const { return std::abs(points_ - commas_) >= 50; }

  DecimalMark verdict(char delimiter) const {
    if (points_ != commas_) return points_ > commas_ ? DecimalMark::point : DecimalMark::comma;
    const auto any_column = [&](const auto& test) {
      return std::any_of(columns_.begin(), columns_.end(), test);
    };
    // Beside 966, the number 2,410 is a whole one too.
    if (any_column([](Column c) { return c.hundreds && c.open_comma; })) return DecimalMark::point;
    if (any_column([](Column c) { return c.open_comma; })) return DecimalMark::unknown;
    // Points set off thousands only in those countries whose spreadsheets write semicolons.
    if (delimiter != ';') return DecimalMark::point;
    if (any_column([](Column c) { return c.hundreds && c.open_point; })) return DecimalMark::comma;
    return DecimalMark::unknown;
  }

 private:
  struct Column {
    bool hundreds = false;    // The column holds a number like 966.
    bool open_comma = false;  // It holds one like 2,410.
    bool open_point = false;  // It holds one like 2.410.
  };

  std::ptrdiff_t points_ = 0;
  std::ptrdiff_t commas_ = 0;
  std::vector<Column> columns_;
};

}  // namespace

bool is_comment(std::string_view line) {
  line = trim(line);
  if (line.empty() || is_digit(line[0])) return false;
  for (const char* failed_formula : {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!"}) {
    if (line.starts_with(failed_formula)) return false;
  }
  return line.starts_with('#') || line.starts_with('%') || line.starts_with("//") || line.starts_with("```");
}

char take_delimiter(std::string_view& text) {
  std::string_view rest = text;
  if (const std::string_view line = take_line(rest);
      line.size() == 5 && lower_case(line).starts_with("sep=")) {
    text = rest;
    return line.back();
  }
  const std::vector<std::string_view> lines = sample_lines(text);
  const auto count_lines = [&](const auto& test) { return std::count_if(lines.begin(), lines.end(), test); };
  for (const char delimiter : {'\t', ';', ',', '|'}) {
    const auto with = count_lines([&](std::string_view line) { return has_outside_quotes(line, delimiter); });
    // The last line stands for the body, where titles may be most of a short table.
    const bool common = 2 * with > std::ssize(lines) ||
                        (with >= 2 && lines.size() < 10 && has_outside_quotes(lines.back(), delimiter));
    if (!common) continue;
    const auto within = [](std::string_view line) {
      return has_outside_quotes(line, ',') && has_commas_within_words(line);
    };
    if (delimiter == ',' && 2 * count_lines(within) > with) return blanks;
    return delimiter;
  }
  return blanks;
}

std::ptrdiff_t count_titles(std::span<const std::string_view> rows, char delimiter) {
  constexpr std::ptrdiff_t most_titles = 20;
  std::ptrdiff_t titles = 0;
  while (titles < most_titles && begins_with_title(rows.subspan(titles), delimiter)) ++titles;
  return titles < most_titles ? titles : 0;
}

DecimalMark find_decimal_mark(std::span<const std::string_view> rows, char delimiter, const TextFile& file) {
  // Most tables can hold no decimal comma, and need no closer look.
  const std::string_view text(rows.front().data(), rows.back().data() + rows.back().size());
  if (delimiter != ';' && text.find(delimiter == ',' ? '"' : ',') == std::string_view::npos)
    return DecimalMark::point;

  MarkEvidence evidence;
  std::vector<Cell> cells;
  for (std::size_t row = 0; row < rows.size() && !evidence.is_ample(); ++row) {
    if (row % 16 == 0) file.ask(rows[row]);
    split_cells(rows[row], delimiter, cells);
    for (std::size_t column = 0; column < cells.size(); ++column) evidence.add(cells[column], column);
  }
  return evidence.verdict(delimiter);
}

}  // namespace madmm::io
