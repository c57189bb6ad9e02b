#include "io/text/cell.hpp"

#include <algorithm>
#include <array>

#include "io/words.hpp"

namespace madmm::io {
namespace {

constexpr std::size_t nowhere = std::string_view::npos;

/// Returns the place of the quote that closes the one with which `text` begins.
std::size_t closing_quote(std::string_view text) {
  std::size_t quote = text.find('"', 1);
  while (quote != nowhere && text.substr(quote + 1).starts_with('"')) quote = text.find('"', quote + 2);
  return quote;
}

bool take_prefix(std::string_view& text, std::string_view prefix) {
  const bool found = text.starts_with(prefix);
  if (found) text.remove_prefix(prefix.size());
  return found;
}

/// Moves the leading digits of `text` to the end of `digits`, and returns their number.
std::size_t take_digits(std::string_view& text, std::string& digits) {
  const std::size_t count = std::find_if_not(text.begin(), text.end(), is_digit) - text.begin();
  digits += text.substr(0, count);
  text.remove_prefix(count);
  return count;
}

}  // namespace

std::string Cell::text() const {
  const bool guarded =
      view.size() > 1 && view[0] == '\'' && std::string_view("=+-@").find(view[1]) != nowhere;
  std::string label;
  for (std::size_t i = guarded ? 1 : 0; i < view.size(); ++i) {
    label += view[i];
    if (quoted && view[i] == '"') ++i;
  }
  return label;
}

std::string Cell::key() const {
  std::string name = lower_case(view);
  std::replace_if(
      name.begin(), name.end(), [](char c) { return is_blank(c) || c == '-'; }, '_');
  return name;
}

bool Cell::is_unknown() const {
  if (view.empty()) return true;
  if (view.size() > 4 || is_digit(view.back())) return false;
  constexpr std::array<std::string_view, 15> marks{"na",   "n/a",  "#n/a",   "<na>",   "nan",
                                                   "-nan", "null", "none",   "?",      ".",
                                                   "-",    "--",   "\u2013", "\u2014", "\u2212"};
  return std::find(marks.begin(), marks.end(), lower_case(view)) != marks.end();
}

bool Cell::is_text() const {
  return !is_unknown() && !to_local_number(view, '.') && !to_local_number(view, ',');
}

std::optional<std::size_t> find_column(const std::vector<Cell>& header,
                                       std::initializer_list<std::string_view> keys) {
  for (const std::string_view key : keys) {
    for (std::size_t column = 0; column < header.size(); ++column) {
      if (header[column].key() == key) return column;
    }
  }
  return std::nullopt;
}

std::size_t closing_bracket(std::string_view text) {
  if (text.starts_with("{'")) return text.rfind('}');
  if (!text.starts_with('(')) return nowhere;
  constexpr std::size_t longest_tuple = 200;
  text = text.substr(0, longest_tuple);
  int depth = 0;
  for (std::size_t i = 0; i < text.size() && text[i] != '\t' && text[i] != ';'; ++i) {
    depth += text[i] == '(' ? 1 : text[i] == ')' ? -1 : 0;
    if (depth == 0) return i;
  }
  return nowhere;
}

void split_cells(std::string_view row, char delimiter, std::vector<Cell>& cells) {
  cells.clear();
  const auto end_of_cell = [&](std::size_t from) -> std::size_t {
    if (delimiter != blanks) return std::min(row.find(delimiter, from), row.size());
    return std::find_if(row.begin() + from, row.end(), is_blank) - row.begin();
  };
  while (true) {
    while (!row.empty() && is_blank(row[0]) && (delimiter == blanks || row[0] != delimiter))
      row.remove_prefix(1);
    if (row.empty() && delimiter == blanks) return;

    const std::size_t quote = row.starts_with('"') ? closing_quote(row) : nowhere;
    const std::size_t closing = row.starts_with('(') || row.starts_with('{') ? closing_bracket(row) : quote;
    const std::size_t end = end_of_cell(closing == nowhere ? 0 : closing);
    const std::string_view cell = trim(row.substr(0, end));
    const bool quoted = quote != nowhere && cell.size() == quote + 1;
    cells.push_back({quoted ? trim(cell.substr(1, quote - 1)) : cell, quoted});
    if (end == row.size()) return;
    row.remove_prefix(end + 1);
  }
}

std::optional<double> to_local_number(std::string_view text, char mark) {
  if (mark == '.' || text.find('.') == nowhere) {
    if (const auto value = to_number(text)) return value;
  }
  // NumPy 2 prints its scalars as np.float64(1.5).
  if (text.starts_with("np.") && text.ends_with(')') && text.find('(') != nowhere)
    return to_number(text.substr(text.find('(') + 1, text.size() - text.find('(') - 2));
  std::string plain = take_prefix(text, "-") || take_prefix(text, "\u2212") ? "-" : "";
  if (plain.empty()) take_prefix(text, "+");

  const bool leading_zero = text.starts_with('0');
  if (const std::size_t leading = take_digits(text, plain); leading >= 1 && leading <= 3 && !leading_zero) {
    for (const char* separator :
         {mark == '.' ? "," : ".", " ", "'", "\u00a0", "\u2009", "\u2019", "\u202f"}) {
      if (!text.starts_with(separator)) continue;
      while (take_prefix(text, separator)) {
        if (take_digits(text, plain) != 3) return std::nullopt;
      }
      break;
    }
  }
  if (take_prefix(text, {&mark, 1})) {
    plain += '.';
    take_digits(text, plain);
  }
  if (!text.empty() && text[0] != 'e' && text[0] != 'E') return std::nullopt;
  return to_number(plain += text);
}

std::optional<std::int64_t> to_local_whole(std::string_view text, DecimalMark mark) {
  if (const auto value = to_integer(text)) return value;
  const bool comma =
      mark == DecimalMark::unknown ? text.find('.') != std::string_view::npos : mark == DecimalMark::comma;
  const std::optional<double> local = to_local_number(text, comma ? ',' : '.');
  return to_whole(local ? local : to_number(text));
}

}  // namespace madmm::io
