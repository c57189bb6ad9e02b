#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <madmm/io.hpp>

namespace madmm::io {

/// A cell of a table, as a view into its file.
struct Cell {
  std::string_view view;  ///< Without the blanks and quotes around it.
  bool quoted = false;

  bool empty() const { return view.empty(); }
  /// Returns the label that it holds: doubled quotes are single, and the apostrophe that guards a formula is
  /// gone.
  std::string text() const;
  /// Returns the text in lower case, with "_" for blanks and hyphens, to compare with the name of a column.
  std::string key() const;
  /// Says whether it is empty, NA, N/A, #N/A, nan, null, none, "?", "." or a dash.
  bool is_unknown() const;
  /// Says whether it is neither unknown nor a number in any notation.
  bool is_text() const;
};

/// Returns the column of a header that has one of `keys` as its key(). An earlier key wins.
std::optional<std::size_t> find_column(const std::vector<Cell>& header,
                                       std::initializer_list<std::string_view> keys);

/// NetworkX writes "{}" or "{'weight': 4}" after each edge.
inline bool is_attributes(const Cell& cell) { return cell.view == "{}" || cell.view.starts_with("{'"); }

/// Python writes tuples and dictionaries without quotes. If the text begins with one, this is the place of
/// its last character, and else npos.
std::size_t closing_bracket(std::string_view text);

/// This delimiter stands for any run of blanks.
constexpr char blanks = ' ';

/// Replaces `cells` by those of a row.
void split_cells(std::string_view row, char delimiter, std::vector<Cell>& cells);

/// Reads a number whose decimal mark is `mark`, and whose digits may be grouped in threes by the other of
/// point and comma, by blanks or by apostrophes.
std::optional<double> to_local_number(std::string_view text, char mark);

/// Reads a whole number, also written as 12.0 or 1,234. Under an unknown mark, three digits after one are
/// thousands.
std::optional<std::int64_t> to_local_whole(std::string_view text, DecimalMark mark);

}  // namespace madmm::io
