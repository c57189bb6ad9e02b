#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "base/require.hpp"
#include "io/text/input_file.hpp"
#include "io/words.hpp"

namespace madmm::io {

/// A decoded text file. Readers cut views from text(), and a view is all that an error needs to name its
/// line, so no reader counts lines. Views stay valid as long as any copy of the file lives.
class TextFile {
 public:
  /// The run must last as long as the text is parsed.
  explicit TextFile(const std::filesystem::path& path, const RunContext& run = unstoppable_run());
  /// Decodes from bytes that are already read, or made by a test.
  TextFile(std::string name, std::string bytes, const RunContext& run = unstoppable_run());

  const std::string& name() const { return name_; }
  /// The text is UTF-8, with "\n" line ends.
  std::string_view text() const { return *text_; }

  const RunContext& run() const { return *run_; }
  /// Throws Stopped if the run is overdue. It reports the share of the text that lies before `where`.
  void ask(std::string_view where) const;
  /// Does the same, but only near the start of each megabyte, so it may be called for every word. number()
  /// and integer() do, and so no parser has to.
  void poll_at_times(std::string_view where) const {
    if ((where.data() - text_->data()) % (1 << 20) < 256) ask(where);
  }

  /// Says how its letters were read, if the encoding had to be guessed. Readers that pass labels on need it.
  std::vector<std::string> warnings() const;

  /// Sets the lines before a piece of a file, so that errors name the right line.
  void skip_lines(std::ptrdiff_t lines) { lines_before_ = lines; }

  /// Returns the line, from 1, of a view into text().
  std::ptrdiff_t line_of(std::string_view where) const;
  /// Returns "name, line 12" for such a view.
  std::string place_of(std::string_view where) const;

  /// Throws an InputError "name, line 12: parts".
  template <class... Parts>
  [[noreturn]] void fail(std::string_view where, const Parts&... parts) const {
    refuse(place_of(where), ": ", parts...);
  }

  /// Returns the word as a finite number. `what` is "a coordinate", say.
  double number(std::string_view word, std::string_view what) const;
  std::int64_t integer(std::string_view word, std::string_view what) const;

  /// Returns a header's count of items that each take `least_bytes` of the text after it, checked to fit
  /// there.
  std::int64_t count(std::string_view word, std::string_view items, int least_bytes) const;
  void require_room(std::string_view where, std::int64_t count, std::string_view items,
                    int least_bytes) const;

  /// Reports that the file ends after `found` of `promised` items.
  [[noreturn]] void fail_cut_off(std::int64_t found, std::int64_t promised, std::string_view items) const;

 private:
  [[noreturn]] void fail_expected(std::string_view word, std::string_view what) const;

  std::string name_;
  const RunContext* run_;
  std::shared_ptr<const std::string> text_;
  bool guessed_encoding_ = false;
  std::ptrdiff_t lines_before_ = 0;
};

}  // namespace madmm::io
