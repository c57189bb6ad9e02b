#include "io/words.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace madmm::io {
namespace {

/// Returns the length of the blank that `has` finds at one end of a text, if it is one beyond ASCII.
template <class Has>
std::size_t wide_blank_length(const Has& has) {
  for (const std::string_view blank : {"\u00a0", "\u2009", "\u200b", "\u202f", "\u3000", "\ufeff"}) {
    if (has(blank)) return blank.size();
  }
  return 0;
}

bool is_ascii(char c) { return (c & 0x80) == 0; }

std::string_view without_plus(std::string_view word) {
  return word.size() > 1 && word[0] == '+' && word[1] != '-' ? word.substr(1) : word;
}

}  // namespace

std::string_view trim(std::string_view text) {
  while (!text.empty()) {
    std::size_t front = is_blank(text.front()) ? 1 : 0;
    std::size_t back = is_blank(text.back()) ? 1 : 0;
    if (!is_ascii(text.front()))
      front = wide_blank_length([&](auto blank) { return text.starts_with(blank); });
    if (!is_ascii(text.back())) back = wide_blank_length([&](auto blank) { return text.ends_with(blank); });
    if (front + back == 0) break;
    text.remove_prefix(front);
    text.remove_suffix(std::min(back, text.size()));
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lowered(text);
  for (char& c : lowered) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lowered;
}

std::string_view whole_characters(std::string_view text, std::size_t most_bytes) {
  std::size_t length = std::min(text.size(), most_bytes);
  while (length > 0 && length < text.size() && (text[length] & 0xc0) == 0x80) --length;
  return text.substr(0, length);
}

std::string counted(std::int64_t count, std::string_view noun) {
  return (std::to_string(count) + ' ').append(noun).append(count == 1 ? "" : "s");
}

std::string excerpt(std::string_view text) {
  std::string shown(whole_characters(text, 40));
  std::replace_if(
      shown.begin(), shown.end(), [](unsigned char c) { return c < ' ' || c == 0x7f; }, ' ');
  return '"' + shown + (shown.size() < text.size() ? "...\"" : "\"");
}

std::optional<double> to_number(std::string_view word) {
  word = without_plus(word);
  const char* const end = word.data() + word.size();
  double value = 0;
  const auto parsed = fast_float::from_chars(word.data(), end, value);
  // Later versions of fast_float report overflow and underflow, and still give infinity and zero.
  if (parsed.ec == std::errc::invalid_argument) return std::nullopt;
  if (parsed.ptr == end) return value;
  if (*parsed.ptr != 'D' && *parsed.ptr != 'd') return std::nullopt;

  // Fortran writes 1.5D+03. The sign tells it from a label such as 3D7.
  if (parsed.ptr + 1 == end || (parsed.ptr[1] != '+' && parsed.ptr[1] != '-')) return std::nullopt;
  std::string respelled(word);
  respelled[parsed.ptr - word.data()] = 'e';
  return to_number(respelled);
}

bool to_numbers(std::string_view text, char delimiter, std::span<double> values) {
  const char* next = text.data();
  const char* const end = next + text.size();
  for (double& value : values) {
    if (next != text.data() && (next == end || *next++ != delimiter)) return false;
    while (next != end && *next == ' ') ++next;
    const auto parsed = fast_float::from_chars(next, end, value);
    if (parsed.ec != std::errc{}) return false;
    next = parsed.ptr;
  }
  return next == end;
}

std::optional<std::int64_t> to_integer(std::string_view word) {
  word = without_plus(word);
  const char* const end = word.data() + word.size();
  std::int64_t value = 0;
  const auto parsed = std::from_chars(word.data(), end, value);
  if (parsed.ec != std::errc{} || parsed.ptr != end) return std::nullopt;
  return value;
}

std::optional<std::int64_t> to_whole(std::optional<double> number) {
  if (!number || !(std::abs(*number) < 0x1p53) || *number != std::round(*number)) return std::nullopt;
  return static_cast<std::int64_t>(*number);
}

}  // namespace madmm::io
