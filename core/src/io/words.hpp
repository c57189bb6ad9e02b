#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

// These work on pieces of a line. Nothing here depends on the locale.

namespace madmm::io {

constexpr bool is_blank(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }
constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Returns the text without blanks at either end, no-break and zero-width spaces among them.
std::string_view trim(std::string_view text);

/// Returns the text with A to Z lowered.
std::string lower_case(std::string_view text);

/// Returns the start of a UTF-8 text, in at most this many bytes and without a part of a character.
std::string_view whole_characters(std::string_view text, std::size_t most_bytes);

/// Returns "1 shape" or "2 shapes".
std::string counted(std::int64_t count, std::string_view noun);

/// Returns the text in quotes for a message: shortened if it is long, and without control characters.
std::string excerpt(std::string_view text);

/// Returns the whole word as a number with a decimal point, in C's or Fortran's notation. It may be nan or
/// inf.
std::optional<double> to_number(std::string_view word);
std::optional<std::int64_t> to_integer(std::string_view word);
/// Returns nothing unless there is a number, and it is whole and small enough to be exact.
std::optional<std::int64_t> to_whole(std::optional<double> number);

/// Fills `values` if the text is just so many plain numbers between single delimiters, and says whether it
/// is.
bool to_numbers(std::string_view text, char delimiter, std::span<double> values);

/// Removes the first word from `text` and returns it. It is empty when only blanks were left.
inline std::string_view take_word(std::string_view& text) {
  const char* const end = text.data() + text.size();
  const char* first = text.data();
  while (first != end && is_blank(*first)) ++first;
  const char* last = first;
  while (last != end && !is_blank(*last)) ++last;
  text = {last, end};
  return {first, last};
}

/// Removes the first line from `text`, and returns it without its end.
inline std::string_view take_line(std::string_view& text) {
  const std::string_view line = text.substr(0, text.find('\n'));
  text.remove_prefix(line.size() < text.size() ? line.size() + 1 : line.size());
  return line;
}

/// Takes likewise the next line that holds more than blanks and a comment, without these. It is empty at the
/// end.
inline std::string_view take_content_line(std::string_view& text, char comment) {
  while (!text.empty()) {
    std::string_view line = take_line(text);
    line = trim(line.substr(0, line.find(comment)));
    if (!line.empty()) return line;
  }
  return text;
}

}  // namespace madmm::io
