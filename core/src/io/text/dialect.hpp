#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "io/text/cell.hpp"
#include "io/text/text_file.hpp"

// These judge from its text how a table is written.

namespace madmm::io {

/// Says whether a line begins with #, % or //, or is the fence of a Markdown block.
bool is_comment(std::string_view line);

/// Returns the delimiter of a table. A first line "sep=;", by which Excel names it, is removed from the text.
char take_delimiter(std::string_view& text);

/// Returns how many of the first rows are titles: text that does not fit the rows below it.
std::ptrdiff_t count_titles(std::span<const std::string_view> rows, char delimiter);

/// The mark is unknown if every number with a point or comma, if there is any, could be read in both ways.
DecimalMark find_decimal_mark(std::span<const std::string_view> rows, char delimiter, const TextFile& file);

}  // namespace madmm::io
