#include "io/text/records.hpp"

#include <algorithm>

#include "base/lists.hpp"

namespace madmm::io {

Records::Records(const Table& table, const Reading& reading, const Expectation& expected)
    : table_(table), frame_(find_frame(table, reading, expected)), wanted_(reading.columns) {
  if (size() == 0) table.fail(0, "no row follows this header");
}

Records::Columns Records::data_columns() const {
  Columns columns = numbers_below<std::size_t>(static_cast<Index>(width()));
  if (labelled()) columns.erase(columns.begin());
  return columns;
}

Records::Columns Records::chosen(std::size_t least, std::size_t most, std::string_view roles) const {
  const std::string& name = table_.file().name();
  require(wanted_.empty() || (wanted_.size() >= least && wanted_.size() <= most), name, ": --columns names ",
          counted(std::ssize(wanted_), "column"), ", and takes ", roles);
  Columns columns;
  for (const std::string& wanted : wanted_) {
    const auto is_wanted = [&](const Cell& cell) { return cell.text() == wanted; };
    const std::size_t exact = std::find_if(header().begin(), header().end(), is_wanted) - header().begin();
    // A number counts from 1 even where numbers head the columns.
    const std::optional<std::int64_t> number = to_integer(wanted);
    const bool by_number = number >= 1 && number <= static_cast<std::int64_t>(width());
    const std::optional<std::size_t> column = by_number                 ? *number - 1
                                              : exact < header().size() ? exact
                                                                        : find({Cell{wanted}.key()});
    if (!column) {
      refuse(name, " has no column ", excerpt(wanted), ". Choose among ", names_of(data_columns()),
             header().empty() ? ", as it has no header" : concat(", or by a number from 1 to ", width()));
    }
    require(std::count(columns.begin(), columns.end(), *column) == 0, name, ": --columns names the column ",
            name_of(*column), " twice");
    columns.push_back(*column);
  }
  return columns;
}

void Records::split(Index record, std::vector<Cell>& cells) const {
  table_.split(row_of(record), cells);
  if (cells.size() != width()) {
    table_.fail(row_of(record), "this row has ", cells.size(), " cells and the first has ", width(),
                ". Give every row the same columns, put names that hold the delimiter or a blank in quotes, "
                "and check whether the file is cut off");
  }
  if (!header().empty() && cells.back().view == header().back().view && cells.back().is_text() &&
      std::equal(cells.begin(), cells.end(), header().begin(),
                 [](const Cell& a, const Cell& b) { return a.view == b.view; })) {
    table_.fail(row_of(record), "the header comes again, as where files were joined. Remove this line");
  }
}

std::vector<Cell> Records::cells(Index record) const {
  std::vector<Cell> result;
  split(record, result);
  return result;
}

std::string Records::name_of(std::size_t column) const {
  return header().empty() || !header()[column].is_text() ? std::to_string(column + 1)
                                                         : excerpt(header()[column].text());
}

std::string Records::names_of(const Columns& columns) const {
  constexpr std::size_t most_named = 6;
  if (columns.size() > most_named) {
    return concat("the ", columns.size(), " columns ", name_of(columns[0]), ", ", name_of(columns[1]),
                  ", …, ", name_of(columns.back()));
  }
  std::string text = columns.size() == 1 ? "the column " : "the columns ";
  for (std::size_t i = 0; i < columns.size(); ++i)
    text += (i == 0 ? "" : i + 1 == columns.size() ? " and " : ", ") + name_of(columns[i]);
  return text;
}

Records::Columns Records::others(const Columns& used) const {
  std::vector<bool> taken(width());
  for (const std::size_t column : used) taken[column] = true;
  Columns columns = data_columns();
  std::erase_if(columns, [&](std::size_t column) { return taken[column]; });
  return columns;
}

std::string Records::guess(std::string_view kind, const Columns& used) const {
  std::string text = concat(table_.file().name(), " was read as ", kind, ", from ", names_of(used));
  if (const Columns unused = others(used); !unused.empty()) text += " and without " + names_of(unused);
  if (labelled() && std::count(used.begin(), used.end(), 0) == 0) text += "; column 1 labels the rows";
  return concat(text, "; ", frame_.above, table_.skipped(frame_.commented), '.');
}

std::vector<std::string> Records::warnings() const {
  std::vector<std::string> all = table_.warnings(frame_.commented);
  all.insert(all.end(), frame_.warnings.begin(), frame_.warnings.end());
  return all;
}

}  // namespace madmm::io
