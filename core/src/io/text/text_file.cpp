#include "io/text/text_file.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "io/text/encoding.hpp"
#include "io/text/input_file.hpp"

namespace madmm::io {

TextFile::TextFile(const std::filesystem::path& path, const RunContext& run)
    : TextFile(path.string(), read_bytes(path, run), run) {}

TextFile::TextFile(std::string name, std::string bytes, const RunContext& run)
    : name_(std::move(name)), run_(&run) {
  DecodedText decoded = decode_text(std::move(bytes), name_, run);
  text_ = std::make_shared<std::string>(std::move(decoded.text));
  guessed_encoding_ = decoded.guessed;
}

void TextFile::ask(std::string_view where) const {
  run_->check(static_cast<double>(where.data() - text_->data()) / static_cast<double>(text_->size()));
}

std::vector<std::string> TextFile::warnings() const {
  if (!guessed_encoding_) return {};
  const std::string_view all = text();
  const std::size_t letter =
      std::find_if(all.begin(), all.end(), [](unsigned char c) { return c >= 0x80; }) - all.begin();
  constexpr std::string_view separators = " \t\n,;|\"";
  const std::size_t begin = all.find_last_of(separators, letter) + 1;
  const std::string_view word = all.substr(begin, all.find_first_of(separators, letter) - begin);
  return {concat(place_of(word), ": the file is not UTF-8 and was read as Windows-1252, which gives ",
                 excerpt(word),
                 ". If that is wrong, so are the labels of the result: save the file as UTF-8.")};
}

std::ptrdiff_t TextFile::line_of(std::string_view where) const {
  const char* const last = &text_->back();  // The end of the text counts to its last line.
  return lines_before_ + std::count(text_->data(), std::min(where.data(), last), '\n') + 1;
}

std::string TextFile::place_of(std::string_view where) const {
  return concat(name_, ", line ", line_of(where));
}

double TextFile::number(std::string_view word, std::string_view what) const {
  poll_at_times(word);
  const std::optional<double> value = to_number(word);
  if (!value) fail_expected(word, what);
  if (!std::isfinite(*value)) {
    fail(word, what, " is ", excerpt(word), ", which is not a finite number. Correct or remove it");
  }
  return *value;
}

std::int64_t TextFile::integer(std::string_view word, std::string_view what) const {
  poll_at_times(word);
  if (const auto value = to_integer(word)) return *value;
  // Whole numbers may have gone through a floating-point array, as in 1.2e+01.
  if (const auto value = to_whole(to_number(word))) return *value;
  fail_expected(word, what);
}

std::int64_t TextFile::count(std::string_view word, std::string_view items, int least_bytes) const {
  const std::int64_t value = integer(word, concat("the number of ", items));
  if (value < 0) fail(word, "the number of ", items, " is negative");
  require_room(word, value, items, least_bytes);
  if (value >= std::numeric_limits<int>::max())
    fail(word, value, ' ', items, " are over the limit of 2 billion");
  return value;
}

void TextFile::require_room(std::string_view where, std::int64_t count, std::string_view items,
                            int least_bytes) const {
  const std::int64_t left = text_->data() + text_->size() - where.data();
  if (least_bytes > 0 && count > left / least_bytes) {
    fail(where, "the header promises ", count, ' ', items, ", which take at least ",
         static_cast<double>(count) * least_bytes, " bytes, and only ", left,
         " follow. The file is cut off or its header is wrong; export or copy it again");
  }
}

void TextFile::fail_cut_off(std::int64_t found, std::int64_t promised, std::string_view items) const {
  fail(text().substr(text_->size()), "the file ends after ", found, " of its ", promised, ' ', items,
       ". It is cut off; export or copy it again");
}

void TextFile::fail_expected(std::string_view word, std::string_view what) const {
  const std::string_view after(word.data() + word.size(), text_->data() + text_->size());
  if (word.empty() && trim(after).empty()) {
    fail(word, "the file ends where ", what, " should follow. It is cut off; export or copy it again");
  }
  if (word.empty()) fail(word, "the line ends where ", what, " should follow");
  std::string with_point(word);
  std::replace(with_point.begin(), with_point.end(), ',', '.');
  fail(word, "expected ", what, " and found ", excerpt(word),
       with_point != word && to_number(with_point) ? ". This format needs decimal points, not commas"
       : after.empty()                             ? ". The file seems to be cut off; export or copy it again"
                                                   : "");
}

}  // namespace madmm::io
