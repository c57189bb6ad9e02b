#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "io/text/frame.hpp"
#include "io/text/table.hpp"

namespace madmm::io {

/// A table with a record in each row, such as a point, an edge or a landmark, without what frames them.
/// A reader says what it expects, picks its columns, and then says what it did:
///
///     const Records records(table, reading, {.headings = {"name", "mass"}});
///     const std::size_t mass = records.find({"mass"}).value_or(records.data_columns().front());
///     for (Index i = 0; i < records.size(); ++i) masses[i] = table.number(records.cells(i)[mass]);
///     file.guess = records.guess("masses", {mass});
///     file.warnings = records.warnings();
class Records {
 public:
  using Columns = std::vector<std::size_t>;

  /// The table must outlive this object. Refuses one without a record.
  Records(const Table& table, const Reading& reading, const Expectation& expected = {});

  const Table& table() const { return table_; }
  const Frame& frame() const { return frame_; }
  Index size() const { return table_.rows() - frame_.top; }
  std::size_t width() const { return frame_.width; }
  /// Returns the table's row of a record.
  Index row_of(Index record) const { return frame_.top + record; }

  /// Returns a cell for each column, or none.
  const std::vector<Cell>& header() const { return frame_.header; }
  /// Returns the column that has one of `keys` as the key() of its heading. An earlier key wins.
  std::optional<std::size_t> find(std::initializer_list<std::string_view> keys) const {
    return find_column(frame_.header, keys);
  }
  /// Says whether the first column labels or numbers the records.
  bool labelled() const { return frame_.labelled; }
  /// Returns all columns but that one.
  Columns data_columns() const;
  /// Says whether most of a sample of the records have text in this column. A single slip stays an error.
  bool holds_text(std::size_t column) const { return io::holds_text(table_, frame_.top, column); }

  /// Returns the columns that Reading::columns names, in its order, or none. It refuses fewer than `least` or
  /// more than `most`, and says that they are to be `roles`, as "two nodes and perhaps a weight".
  Columns chosen(std::size_t least, std::size_t most, std::string_view roles) const;

  /// Replaces `cells` by those of a record. Refuses a row of another width, and a second header.
  void split(Index record, std::vector<Cell>& cells) const;
  std::vector<Cell> cells(Index record) const;

  /// Returns "\"km\"" by its heading, or else "3".
  std::string name_of(std::size_t column) const;
  /// Returns "the column \"km\"", or "the columns 1, 2 and 3".
  std::string names_of(const Columns& columns) const;
  /// Returns the data columns beside these.
  Columns others(const Columns& used) const;

  /// Returns the sentence that says how the file was read, as `kind` from the columns `used`.
  std::string guess(std::string_view kind, const Columns& used) const;
  /// Returns the warnings of the table and of its frame.
  std::vector<std::string> warnings() const;

 private:
  const Table& table_;
  Frame frame_;
  std::vector<std::string> wanted_;
};

}  // namespace madmm::io
