#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

#include "io/distances/distance_formats.hpp"
#include "io/text/comments.hpp"
#include "io/text/dialect.hpp"

// A PHYLIP file has the number of taxa, then each one's name and its row of a square or triangular table. A
// row may run over several lines. A name is one word, or in the original format the first ten characters.

namespace madmm::io {
namespace {

std::string_view take_phylip_line(std::string_view& text, bool marked_names = false) {
  while (!text.empty()) {
    const std::string_view line = take_line(text);
    if (!trim(line).empty() && (!is_comment(line) || (marked_names && could_be_row(line)))) return line;
  }
  return text;
}

Index count_words(std::string_view text) {
  Index words = 0;
  while (!take_word(text).empty()) ++words;
  return words;
}

/// Returns the lines of each taxon.
std::vector<std::string_view> taxon_records(std::string_view text, Index taxa, bool marked_names) {
  std::vector<std::string_view> lines;
  for (std::string_view line; !(line = take_phylip_line(text, marked_names)).empty();) lines.push_back(line);
  if (std::ssize(lines) <= taxa) return lines;

  const auto begins_with_text = [](std::string_view line) { return Cell{take_word(line)}.is_text(); };
  const bool names_are_text = std::count_if(lines.begin(), lines.end(), begins_with_text) >= taxa;
  std::vector<std::string_view> records;
  for (const std::string_view line : lines) {
    if (records.empty() || (names_are_text ? begins_with_text(line) : !is_blank(line[0]))) {
      records.push_back(line);
    } else {
      records.back() = {records.back().data(), line.data() + line.size()};
    }
  }
  return records;
}

/// A name ends at one of these. The last two allow blanks within it.
enum class NameEnd { first_blank, tenth_character, first_number };

std::string_view take_taxon_name(std::string_view& row, NameEnd end) {
  if (end == NameEnd::first_blank) return take_word(row);
  std::size_t length = std::min(row.find_first_of("\t\n"), row.size());
  if (end == NameEnd::tenth_character) {
    length = std::min<std::size_t>(length, 10);
  } else if (length == row.size() || row[length] != '\t') {
    std::string_view rest = row;
    take_word(rest);
    for (std::string_view ahead = rest; Cell{take_word(ahead)}.is_text();) rest = ahead;
    length = row.size() - rest.size();
  }
  const std::string_view name = trim(row.substr(0, length));
  row.remove_prefix(length);
  return name;
}

struct Taxa {
  Taxa(std::vector<std::string_view> records, NameEnd end, const TextFile& file) : rows(std::move(records)) {
    for (std::string_view& row : rows) {
      names.emplace_back(take_taxon_name(row, end));
      std::string_view values = row;
      numeric += Cell{take_word(values)}.is_text() ? 0 : 1;
    }
    distinct = std::ssize(std::set(names.begin(), names.end()));
    const Index count = std::ssize(rows);
    shape = RowShape::of(count, count_words(rows.front()), count_words(rows.back()))
                .value_or(RowShape::of(count, count_words(rows.front()), count - 1).value_or(RowShape{}));
    while (fitting < count && count_words(rows[fitting]) == shape.columns(fitting, count).size())
      file.ask(rows[fitting++]);
  }

  /// The higher this is, the likelier it is that the names end there.
  auto merit() const { return std::tuple(std::min(fitting, numeric), distinct); }

  std::vector<std::string> names;
  std::vector<std::string_view> rows;
  RowShape shape;
  Index fitting = 0;   // So many rows come before the first of a wrong length.
  Index numeric = 0;   // So many have values that begin with a number.
  Index distinct = 0;  // So many names differ.
};

}  // namespace

bool is_phylip(const TextFile& file) {
  std::string_view text = file.text();
  const std::optional<std::int64_t> taxa = to_integer(trim(take_phylip_line(text)));
  const std::string_view line = take_phylip_line(text);
  if (taxa < 2 || line.empty()) return false;
  std::string_view words = line;
  const std::string_view name = take_word(words);
  if (name.find_first_of(",;") != std::string_view::npos && trim(words).empty()) return false;
  // In a bare triangle of whole numbers, the second line has two.
  return Cell{name}.is_text() || count_words(line) != 2;
}

DistanceFile read_phylip(const TextFile& file, const DistanceReading& reading) {
  std::string_view text = file.text();
  const std::string_view header = trim(take_phylip_line(text));
  const Index count = file.count(header, "taxa", 2);
  std::vector<std::string_view> records = taxon_records(text, count, false);
  if (std::ssize(records) < count) records = taxon_records(text, count, true);  // A name may begin with #.
  if (std::ssize(records) < count) file.fail_cut_off(std::ssize(records), count, "taxa");
  if (std::ssize(records) > count) {
    file.fail(records[count], "more follows the ", count,
              " taxa of the first line. Keep one table in a file");
  }
  if (count < 2) file.fail(header, "it takes at least 2 taxa, not ", count);

  Taxa taxa(records, NameEnd::first_blank, file);
  for (const NameEnd end : {NameEnd::first_number, NameEnd::tenth_character}) {
    if (taxa.merit() == std::tuple(count, count)) break;
    if (Taxa other(records, end, file); other.merit() > taxa.merit()) taxa = std::move(other);
  }
  if (const Index row = taxa.fitting; row < count) {
    file.fail(records[row], "the row of ", excerpt(taxa.names[row]), " has ", count_words(taxa.rows[row]),
              " values instead of ", taxa.shape.columns(row, count).size(),
              ". Write NA for one that is unknown");
  }

  const auto read = [&](Index row, Rows columns, double* out) {
    std::fill_n(out, columns.size(), std::nan(""));
    const Rows held = taxa.shape.columns(row, count);
    std::string_view words = taxa.rows[row];
    for (Index column = held.begin; column < std::min(held.end, columns.end); ++column) {
      const std::string_view word = take_word(words);
      if (column < columns.begin || Cell{word}.is_unknown()) continue;
      const std::optional<double> value = to_number(word);
      out[column - columns.begin] = value ? *value : file.number(word, "a number");
    }
  };
  const auto place = [&](Index row, Index column) {
    return concat(file.place_of(records[row]), ", between ", excerpt(taxa.names[row]), " and ",
                  excerpt(taxa.names[column]));
  };
  DistanceFile distances = read_grid({count, read, place, taxa.shape.part != RowShape::Part::upper,
                                      taxa.shape.part != RowShape::Part::lower},
                                     taxa.names, reading);
  const RowShape::Part part = taxa.shape.part;
  distances.guess =
      concat(file.name(), " was read as PHYLIP, with ",
             part == RowShape::Part::square ? "a square table" : "a triangle", " of ", reading.noun(), "s.");
  return distances;
}

}  // namespace madmm::io
