#pragma once

#include <string>
#include <string_view>

#include "base/run_context.hpp"

namespace madmm::io {

struct DecodedText {
  std::string text;
  bool guessed = false;  ///< Whether it was taken for Windows-1252, which nothing in a file can confirm.
};

/// Returns the bytes of a text file as UTF-8 with "\n" for every line end. UTF-16 and UTF-32 are known by
/// their byte-order mark (UTF-16 also by its zero bytes), and what is not valid UTF-8 is taken for
/// Windows-1252. Binary data is an InputError that begins with `name`.
DecodedText decode_text(std::string bytes, std::string_view name, const RunContext& run);

}  // namespace madmm::io
