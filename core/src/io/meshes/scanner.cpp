#include "io/meshes/scanner.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace madmm::io {

Scanner::Scanner(std::string name, std::string_view bytes, std::optional<std::endian> order,
                 const RunContext& run)
    : name_(std::move(name)), all_(bytes), rest_(bytes), order_(order), ask_(run) {}

void Scanner::skip_bytes(std::size_t count) {
  if (count > rest_.size()) fail_expected({}, "more data");
  rest_.remove_prefix(count);
}

std::string Scanner::keyword() {
  constexpr std::size_t longest = 64;  // The word may be binary data, so it is cut short.
  return lower_case(take_word(rest_).substr(0, longest));
}

std::string Scanner::next_keyword() const { return Scanner(*this).keyword(); }

void Scanner::begin_numbers() {
  if (order_) take_line(rest_);
}

std::int64_t Scanner::written_integer(std::string_view what) {
  ask_();
  const std::string_view word = take_word(rest_);
  if (const auto value = to_integer(word)) return *value;
  if (const auto value = to_whole(to_number(word))) return *value;
  fail_expected(word, what);
}

double Scanner::written_number(std::string_view what) {
  ask_();
  const std::string_view word = take_word(rest_);
  if (const auto value = to_number(word)) return *value;
  fail_expected(word, what);
}

std::array<double, 3> Scanner::finite(std::array<double, 3> point) const {
  for (const double coordinate : point) {
    if (!std::isfinite(coordinate)) fail("a coordinate is ", coordinate, ". Correct or remove it");
  }
  return point;
}

int Scanner::checked_count(std::int64_t count, std::string_view items, int numbers, int stored_bytes) const {
  if (count < 0) fail("the number of ", items, " is negative");
  const std::int64_t least_bytes = std::int64_t{numbers} * (order_ ? stored_bytes : 2);
  if (least_bytes > 0 && count > (std::ssize(rest_) + (order_ ? 0 : 1)) / least_bytes) {
    fail("the header promises ", count, ' ', items, ", which take at least ",
         static_cast<double>(count) * static_cast<double>(least_bytes), " bytes, and only ", rest_.size(),
         " follow. The file is cut off or its header is wrong; export or copy it again");
  }
  if (count >= std::numeric_limits<int>::max()) fail(count, ' ', items, " are over the limit of 2 billion");
  return static_cast<int>(count);
}

std::string Scanner::place() const {
  const std::string_view before = all_.substr(0, all_.size() - std::max<std::size_t>(rest_.size(), 1));
  return order_ ? concat(name_, ", byte ", before.size())
                : concat(name_, ", line ", std::count(before.begin(), before.end(), '\n') + 1);
}

void Scanner::fail_expected(std::string_view word, std::string_view what) const {
  if (word.empty())
    fail("the file ends where ", what, " should follow. It is cut off; export or copy it again");
  fail("expected ", what, " and found ", excerpt(word),
       word.find(',') != std::string_view::npos ? ". This format needs decimal points, not commas"
                                                : ". Check the counts in the header");
}

}  // namespace madmm::io
