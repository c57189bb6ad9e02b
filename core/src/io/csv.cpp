#include "io/csv.hpp"

#include <array>
#include <charconv>

#include "io/output_file.hpp"
#include "io/text/dialect.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

template <class Number>
void append_shortest(std::string& text, Number value) {
  std::array<char, 32> digits;
  text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr - digits.data());
}

bool is_formula(std::string_view label) {
  if (label.starts_with('\t') || label.starts_with('\r')) return true;
  label = trim(label);
  const bool number = to_number(label) && is_digit(label.back());
  return !label.empty() && std::string_view("=+-@").find(label[0]) != std::string_view::npos && !number;
}

}  // namespace

void append_number(std::string& text, double value) {
  if (value == 0) return text.push_back('0');
  append_shortest(text, value);
}

void append_integer(std::string& text, Index value) { append_shortest(text, value); }

void append_label(std::string& text, std::string_view label) {
  // Some spreadsheets split at semicolons and tabs, which would let a formula begin inside a label.
  const bool quoted = label.find_first_of(",;\t\"\r\n") != std::string_view::npos || is_comment(label);
  if (quoted) text += '"';
  if (is_formula(label)) text += '\'';
  for (const char c : label) text.append(c == '"' ? 2 : 1, c);
  if (quoted) text += '"';
}

std::string vertex_list_text(std::span<const int> vertices, int first_vertex) {
  std::string text;
  for (const int vertex : vertices) {
    append_integer(text, vertex + first_vertex);
    text += '\n';
  }
  return text;
}

void write_csv(const std::filesystem::path& path, std::span<const std::string> header,
               const MatrixRows& values, std::span<const std::string> labels, const ShareWritten& tell) {
  OutputFile file(path, values.ranks());
  std::string first_line;
  for (const std::string& name : header) {
    append_label(first_line, name);
    first_line += &name == &header.back() ? '\n' : ',';
  }
  file.write(first_line);
  std::string zeros;
  for (Index column = 0; column < values.cols(); ++column) zeros += "0,";
  const auto append_row = [&](std::string& text, Index row) {
    if (!labels.empty()) {
      append_label(text, labels[row]);
      text += ',';
    }
    Index written = 0;
    values.for_each_nonzero(row, [&](Index column, double value) {
      if (column > written) text.append(zeros, 0, 2 * (column - written));
      append_number(text, value);
      text += ',';
      written = column + 1;
    });
    text.append(zeros, 0, 2 * (values.cols() - written)).back() = '\n';
  };
  // Sixteen zeros are about as much work as one number.
  const Index row_values = values.entries() / std::max<Index>(values.rows(), 1) + values.cols() / 16;
  file.write_rows(values.rows(), row_values, append_row, tell);
  file.commit();
}

}  // namespace madmm::io
