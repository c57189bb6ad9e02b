#include "io/matrices/matrix_market.hpp"

#include <algorithm>
#include <limits>
#include <string>
#include <utility>

#include "base/memory.hpp"
#include "io/file_parts.hpp"
#include "io/matrices/npy.hpp"
#include "io/text/file_pieces.hpp"

namespace madmm::io {
namespace {

struct Banner {
  bool coordinate = false;
  bool pattern = false;
  int mirror = 0;  // An entry times this is its mirror image. It is 1, −1, or 0 if the file holds both.
  bool is_complex = false;
  bool hermitian = false;
};

Banner take_banner(std::string_view& text, const TextFile& file, Scalars taken = Scalars::real) {
  text = trim(text);
  const std::string_view line = take_line(text);
  if (!is_matrix_market(file)) {
    file.fail(line,
              "a Matrix Market file begins like \"%%MatrixMarket matrix coordinate real symmetric\", and ",
              "this one with ", excerpt(line));
  }
  std::string_view words = line;
  take_word(words);
  const auto take_one_of = [&](std::initializer_list<std::string_view> known) {
    const std::string_view word = take_word(words);
    const auto found = std::find(known.begin(), known.end(), lower_case(word));
    if (found != known.end()) return *found;
    std::string choices;
    for (const std::string_view choice : known) choices += concat(choices.empty() ? "" : " or ", choice);
    file.fail(line, "the banner has ", excerpt(word), " where madmm reads ", choices);
  };
  take_one_of({"matrix"});
  Banner banner;
  banner.coordinate = take_one_of({"coordinate", "array"}) == "coordinate";
  const std::string_view field =
      take_one_of({"real", "double", "integer", "unsigned-integer", "pattern", "complex"});
  banner.pattern = field == "pattern";
  banner.is_complex = field == "complex";
  if (banner.is_complex && taken == Scalars::real) file.fail(line, complex_entries_refusal);
  const std::string_view symmetry = take_one_of({"general", "symmetric", "skew-symmetric", "hermitian"});
  banner.hermitian = symmetry == "hermitian";
  if (symmetry != "general") banner.mirror = symmetry == "skew-symmetric" ? -1 : 1;
  if (banner.pattern && !banner.coordinate) file.fail(line, "an array cannot be a pattern");
  return banner;
}

void add_entry(MatrixEntries& matrix, const Banner& banner, Index row, Index column, double value) {
  matrix.entries.emplace_back(row, column, value);
  if (banner.mirror != 0 && row != column) matrix.entries.emplace_back(column, row, banner.mirror * value);
}

/// Reads the imaginary part of the entry that was added last.
void add_imaginary_part(MatrixEntries& matrix, const Banner& banner, std::string_view& line,
                        const TextFile& file) {
  if (!banner.is_complex) return;
  const double part = file.number(take_word(line), "an imaginary part");
  matrix.imaginary.push_back(part);
  matrix.imaginary.resize(matrix.entries.size(), banner.hermitian ? -part : banner.mirror * part);
}

/// A symmetric file that holds an entry and its mirror image would have both counted twice.
void refuse_both_triangles(const MatrixEntries& matrix, const TextFile& file) {
  std::vector<std::pair<int, int>> above;
  std::vector<std::pair<int, int>> below;
  for (std::size_t i = 0; i < matrix.entries.size(); ++i) {
    const auto& entry = matrix.entries[i];
    if (entry.row() == entry.col()) continue;
    (entry.row() < entry.col() ? above : below).emplace_back(std::minmax(entry.row(), entry.col()));
    ++i;  // This skips the image that add_entry() made.
  }
  std::sort(above.begin(), above.end());
  for (const auto& place : below) {
    require(!std::binary_search(above.begin(), above.end(), place), file.name(),
            ": the banner says symmetric, but ", "the file holds both entry (", place.second + 1, ", ",
            place.first + 1, ") and its mirror image. Keep one triangle, or write \"general\" in the banner");
  }
}

MatrixEntry take_entry(std::string_view& line, const Banner& banner, Index rows, Index columns,
                       const TextFile& file) {
  const Index row = file.integer(take_word(line), "a row number");
  const Index column = file.integer(take_word(line), "a column number");
  if (row < 1 || row > rows || column < 1 || column > columns) {
    file.fail(line, "entry (", row, ", ", column, ") is out of range: the matrix is ", rows, " x ", columns,
              ", and Matrix Market counts from 1");
  }
  const double value = banner.pattern ? 1 : file.number(take_word(line), "a value");
  return {row - 1, column - 1, value};
}

void require_end_of_entry(std::string_view rest, const TextFile& file) {
  if (!rest.empty()) file.fail(rest, "more follows the entry than the banner allows: ", excerpt(trim(rest)));
}

void read_listed_entries(std::string_view& text, const Banner& banner, const TextFile& file,
                         MatrixEntries& matrix) {
  bool above = false;
  bool below = false;
  for (Index entry = 0; entry < matrix.stored; ++entry) {
    std::string_view line = take_content_line(text, '%');
    if (line.empty()) file.fail_cut_off(entry, matrix.stored, "entries");
    const auto [row, column, value] = take_entry(line, banner, matrix.rows, matrix.columns, file);
    add_entry(matrix, banner, row, column, value);
    add_imaginary_part(matrix, banner, line, file);
    require_end_of_entry(line, file);
    above |= row < column;
    below |= row > column;
  }
  if (banner.mirror != 0 && !banner.pattern && above && below) refuse_both_triangles(matrix, file);
}

/// Reads column by column, and of a symmetric matrix the lower triangle.
void read_array(std::string_view& text, const Banner& banner, const TextFile& file, MatrixEntries& matrix) {
  std::string_view line;
  Index found = 0;
  for (Index column = 0; column < matrix.columns && found < matrix.stored; ++column) {
    const Index first_row = banner.mirror == 0 ? 0 : column + (banner.mirror < 0 ? 1 : 0);
    for (Index row = first_row; row < matrix.rows; ++row, ++found) {
      if (line.empty()) line = take_content_line(text, '%');
      if (line.empty()) file.fail_cut_off(found, matrix.stored, "entries");
      add_entry(matrix, banner, row, column, file.number(take_word(line), "a value"));
      add_imaginary_part(matrix, banner, line, file);
    }
  }
  if (!line.empty()) text = line;
}

/// The header of a file whose entries can be read in parts.
struct PlainHeader {
  Banner banner;
  std::int64_t rows, entries, bytes;
};

// Any fault is left to the reader of the whole, which knows more formats.
std::optional<PlainHeader> plain_header(const std::string& head) try {
  if (!head.starts_with('%')) return {};
  std::string_view rest = head;
  std::string_view sizes = take_content_line(rest, '%');
  const std::int64_t bytes = std::ssize(head) - std::ssize(rest);
  const std::array counts{to_integer(take_word(sizes)), to_integer(take_word(sizes)),
                          to_integer(take_word(sizes))};
  const TextFile file("", head.substr(0, bytes));
  std::string_view text = file.text();
  const Banner banner = take_banner(text, file);
  const bool suits = !rest.empty() && banner.coordinate && banner.mirror >= 0 && counts[0] > 0 &&
                     counts[0] == counts[1] && counts[2] > 0;
  return suits ? std::optional(PlainHeader{banner, counts[0].value_or(0), counts[2].value_or(0), bytes})
               : std::nullopt;
} catch (const InputError&) {
  return {};
}

}  // namespace

std::optional<MatrixMarketPart> read_matrix_market_part(const std::filesystem::path& path, Part part,
                                                        const RunContext& run) {
  constexpr std::int64_t piece_bytes = 1 << 20;
  FilePieces pieces(path);
  const std::optional<PlainHeader> header = plain_header(pieces.read(0, piece_bytes));
  if (!header) return {};
  MatrixMarketPart read{{header->rows, header->banner.mirror != 0, header->banner.pattern}, header->entries};
  const auto parse = [&](const TextFile& file) {
    std::string_view text = file.text();
    for (std::string_view line; !(line = take_content_line(text, '%')).empty();
         require_end_of_entry(line, file))
      read.matrix.entries.push_back(take_entry(line, header->banner, header->rows, header->rows, file));
  };
  const auto start_of = [&](int number) {
    return pieces.next_line(header->bytes + start_of_run(pieces.size() - header->bytes, number, part.count));
  };
  const std::int64_t begin = start_of(part.number);
  const std::int64_t end = start_of(part.number + 1);
  for (std::int64_t first = begin, last = 0; first < end; first = last) {
    run.check(static_cast<double>(first - begin) / static_cast<double>(end - begin));
    last = std::min(pieces.next_line(first + piece_bytes), end);
    std::string bytes = pieces.read(first, last - first);
    if (trim(bytes).empty()) continue;
    TextFile file(path.string(), std::move(bytes));
    try {
      parse(file);
    } catch (const InputError&) {
      file.skip_lines(pieces.lines_before(first));  // Only an error is worth counting them.
      parse(file);
    }
  }
  return read;
}

void MatrixEntries::reserve(Index count, const std::string& place) {
  // Rows take memory even if they are empty. Up to this many are cheap, and beyond it entries must bear them
  // out.
  constexpr Index cheap_rows = 1 << 24;
  constexpr Index most_rows_per_entry = 1000;
  const Index longest = std::max(rows, columns);
  const std::string matrix = concat(place, ": a matrix of ", rows, " x ", columns);
  require_memory(40.0 * static_cast<double>(count + 2 * longest), matrix);
  require(longest <= std::max(cheap_rows, most_rows_per_entry * count), matrix, " with only ", count,
          " entries is all but empty. Correct its size, or number its rows without gaps");
  entries.reserve(count);
}

SparseMatrix MatrixEntries::sparse() const {
  SparseMatrix matrix(rows, columns);
  matrix.setFromTriplets(entries.begin(), entries.end(),
                         [&](double a, double b) { return pattern ? a : a + b; });
  matrix.prune([](Index /*row*/, Index /*column*/, double value) { return value != 0; });
  return matrix;
}

bool is_matrix_market(const TextFile& file) {
  std::string_view text = file.text();
  const std::string word = lower_case(take_word(text).substr(0, 15));
  return word == "%%matrixmarket" || word == "%matrixmarket";
}

MatrixEntries read_matrix_market(const TextFile& file, Scalars taken) {
  std::string_view text = file.text();
  const Banner banner = take_banner(text, file, taken);
  std::string_view sizes = take_content_line(text, '%');
  MatrixEntries matrix;
  matrix.pattern = banner.pattern;
  if (banner.is_complex) matrix.scalars = Scalars::complex;
  matrix.rows = file.count(take_word(sizes), "rows", 0);
  matrix.columns = file.count(take_word(sizes), "columns", 0);
  if (banner.mirror != 0 && matrix.rows != matrix.columns)
    file.fail(sizes, "a symmetric matrix must be square");
  if (banner.coordinate) {
    matrix.stored = file.count(take_word(sizes), "entries", 4);
  } else {
    matrix.stored =
        banner.mirror == 0 ? matrix.rows * matrix.columns : matrix.rows * (matrix.rows + banner.mirror) / 2;
    file.require_room(sizes, matrix.stored, "entries", 2);
  }

  const Index entries = matrix.stored * (banner.mirror == 0 ? 1 : 2);
  if (entries >= std::numeric_limits<int>::max())
    file.fail(sizes, entries, " entries are over the limit of 2 billion");
  matrix.reserve(entries, file.place_of(sizes));
  (banner.coordinate ? read_listed_entries : read_array)(text, banner, file, matrix);
  if (const std::string_view surplus = take_content_line(text, '%'); !surplus.empty()) {
    file.fail(surplus, "more follows the ", matrix.stored,
              " entries that the header promises. Correct its counts");
  }
  return matrix;
}

}  // namespace madmm::io
