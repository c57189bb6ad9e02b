#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/polling.hpp"
#include "base/require.hpp"
#include "io/bytes.hpp"
#include "io/words.hpp"

namespace madmm::io {

/// Walks through a format that has keywords in text, and its numbers either in text or in binary.
class Scanner {
 public:
  /// Without a byte order, all is text. The bytes must outlive this object.
  Scanner(std::string name, std::string_view bytes, std::optional<std::endian> order, const RunContext& run);

  const std::string& name() const { return name_; }
  bool is_binary() const { return order_.has_value(); }
  std::string_view rest() const { return rest_; }
  void skip_bytes(std::size_t count);

  /// Returns the rest of the line, without blanks around it.
  std::string_view line() { return trim(take_line(rest_)); }
  /// Returns the next keyword in lower case, or an empty one at the end.
  std::string keyword();
  std::string next_keyword() const;
  /// Ends a line of keywords, after which binary numbers may follow.
  void begin_numbers();

  /// Reads a number that is text in either kind of file. `what` is "a count", say.
  std::int64_t written_integer(std::string_view what);

  /// Reads a number that a binary file holds as a `Stored`.
  template <class Stored>
  std::int64_t integer(std::string_view what) {
    return order_ ? static_cast<std::int64_t>(load<Stored>(what)) : written_integer(what);
  }
  template <class Stored>
  double number(std::string_view what) {
    return order_ ? static_cast<double>(load<Stored>(what)) : written_number(what);
  }
  template <class Stored>
  std::array<double, 3> point() {
    return finite(
        {number<Stored>("a coordinate"), number<Stored>("a coordinate"), number<Stored>("a coordinate")});
  }

  /// Returns a header's count of items with so many numbers each, checked to fit in what is left. A binary
  /// number takes `stored_bytes`.
  int checked_count(std::int64_t count, std::string_view items, int numbers, int stored_bytes) const;

  /// Throws an InputError that names the line, or in a binary file the byte.
  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    refuse(place(), ": ", parts...);
  }

 private:
  template <class Stored>
  Stored load(std::string_view what) {
    if (rest_.size() < sizeof(Stored)) fail_expected({}, what);
    ask_();
    const auto value = load_binary<Stored>(rest_.data(), *order_);
    rest_.remove_prefix(sizeof(Stored));
    return value;
  }
  double written_number(std::string_view what);
  std::array<double, 3> finite(std::array<double, 3> point) const;
  std::string place() const;
  [[noreturn]] void fail_expected(std::string_view word, std::string_view what) const;

  std::string name_;
  std::string_view all_;
  std::string_view rest_;
  std::optional<std::endian> order_;
  ThrottledPoll ask_;
};

}  // namespace madmm::io
