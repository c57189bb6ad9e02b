#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/text/columns.hpp"

// This is the one detector of what frames the data of a table: lines of counts, a header, and a column of
// labels or row numbers. Reading::header overrides it, and where two readings are likely it asks for that.

namespace madmm::io {

/// What a reader knows of its tables beforehand. It settles what the cells leave open.
struct Expectation {
  /// These are names of columns, as Cell::key() gives them. They show a header among text, and one in a
  /// comment.
  std::vector<std::string_view> headings{};
  /// The first two columns name things, as the nodes of an edge do, so text there is neither heading nor
  /// label.
  bool pairs = false;
  std::optional<Index> records{};  ///< Their number, where another file gives it.
  Index least_columns = 2;         ///< Of data. Only a column beyond these can number the rows.
  bool square = false;             ///< There may be a record for each column, as in a matrix.
  bool tentative = false;          ///< The kind of the table is not yet known, so nothing is asked.
};

/// The frame of a table with a record in each row.
struct Frame {
  Index top = 0;                       ///< The row of the first record.
  std::size_t width = 0;               ///< Its number of cells.
  std::vector<std::int64_t> counts{};  ///< The numbers on the lines of counts.
  std::vector<Cell> header{};          ///< Empty, or a cell for each column.
  bool commented = false;              ///< The header is a comment.
  bool labelled = false;               ///< The first column holds labels, or numbers the rows.
  bool indexed = false;                ///< Likewise, and its heading is empty, as pandas and R leave it.
  std::string above{};  ///< Says what the lines above the records are, as "line 1 is a header".
  std::vector<std::string> warnings{};
};

Frame find_frame(const Table& table, const Reading& reading, const Expectation& expected);

/// The margins of a square or triangular table, whose rows and columns stand for the same things.
struct Margins {
  Index top = 0;          ///< 1 if there is a header.
  Index left = 0;         ///< 1 if there are labels.
  bool doubtful = false;  ///< They could be values too.
};

Margins find_margins(const Table& table, std::optional<bool> header);

}  // namespace madmm::io
