#pragma once

#include <string_view>
#include <vector>

namespace madmm::io {

/// The rows of a table with content, told from its comments. Both are in the order of the text.
struct TableLines {
  std::vector<std::string_view> rows;
  std::vector<std::string_view> comments;
  /// These comments would fit in as rows, under a name that begins with their mark.
  std::vector<std::string_view> doubtful;
};

/// Says whether a comment could be a row whose name begins with #, % or //, as no blank follows that mark.
bool could_be_row(std::string_view comment);

/// Moves the comments that are rows to the rows: those whose name stands in another cell too, or without
/// which there would be no table. Then it finds the doubtful ones.
void rescue_rows(TableLines& lines, char delimiter);

}  // namespace madmm::io
