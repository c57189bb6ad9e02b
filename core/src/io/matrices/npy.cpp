#include "io/matrices/npy.hpp"

#include <unistd.h>

#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "base/memory.hpp"
#include "base/require.hpp"
#include "io/bytes.hpp"
#include "io/text/input_file.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

/// IEEE 754 binary16.
struct HalfFloat {
  std::uint16_t bits;

  explicit operator double() const {
    const int exponent = bits >> 10 & 31;
    const int fraction = bits & 1023;
    double size = std::ldexp(exponent == 0 ? 2 * fraction : 1024 + fraction, exponent - 25);
    if (exponent == 31) size = fraction == 0 ? std::numeric_limits<double>::infinity() : std::nan("");
    return bits >> 15 != 0 ? -size : size;
  }
};

/// An entry is `Parts` numbers, of which this one is read.
template <class Number, int Parts = 1, int Part = 0>
void convert_entries(const char* source, std::endian order, Index count, double* out, Index stride) {
  for (Index i = 0; i < count; ++i) {
    out[i * stride] =
        static_cast<double>(load_binary<Number>(source + (Parts * i + Part) * sizeof(Number), order));
  }
}

/// Returns what follows a key in the header, which is a Python dictionary. It is empty if the key is missing.
std::string_view after_key(std::string_view header, std::string_view key) {
  const std::size_t colon = header.find(':', header.find(key));
  return colon == std::string_view::npos ? std::string_view() : trim(header.substr(colon + 1));
}

/// Returns the numbers of a Python tuple such as (3, 4) or (3L,), with -1 for anything else.
std::vector<Index> tuple_numbers(std::string_view text) {
  if (!text.starts_with('(') || text.find(')') == std::string_view::npos) return {-1};
  text = trim(text.substr(1, text.find(')') - 1));
  std::vector<Index> numbers;
  while (!text.empty()) {
    const std::size_t comma = std::min(text.find(','), text.size());
    const std::string_view word = trim(text.substr(0, comma));
    numbers.push_back(to_integer(word.substr(0, word.find('L'))).value_or(-1));
    text = trim(text.substr(std::min(comma + 1, text.size())));
  }
  return numbers;
}

}  // namespace

NpyFile::NpyFile(const std::filesystem::path& path, const RunContext& run, Scalars taken)
    : name_(path.string()), run_(&run) {
  std::error_code ignored;
  if (std::filesystem::is_regular_file(path, ignored)) {
    if (std::FILE* file = std::fopen(path.c_str(), "rb"))
      file_.reset(file, [](std::FILE* f) { std::fclose(f); });
  }
  if (file_ && std::fgetc(file_.get()) == static_cast<unsigned char>(npy_magic[0])) {
    size_ = std::filesystem::file_size(path);
  } else {
    file_.reset();
    bytes_ = read_bytes(path, run);
    size_ = bytes_.size();
  }
  read_header(taken);
}

NpyFile::NpyFile(std::string name, std::string bytes, bool flat, Scalars taken)
    : name_(std::move(name)), bytes_(std::move(bytes)), size_(bytes_.size()), flat_(flat) {
  read_header(taken);
}

void NpyFile::read_header(Scalars taken) {
  std::string lead(12, '\0');
  fetch(0, std::min(lead.size(), size_), lead.data());
  require(lead.starts_with(npy_magic), name_, ": this is not a NumPy array",
          lead.starts_with("PK") ? ", but an archive of them" : "", ". Save one with numpy.save");
  const int version = static_cast<unsigned char>(lead[6]);
  require(size_ >= lead.size(), name_, ": the header is cut off. Copy the file again");
  require(version >= 1 && version <= 3, name_, ": version ", version,
          " of the .npy format is unknown. Save the array as version 1, 2 or 3");
  const std::size_t start = version == 1 ? 10 : 12;
  const std::size_t length = version == 1 ? load_binary<std::uint16_t>(&lead[8], std::endian::little)
                                          : load_binary<std::uint32_t>(&lead[8], std::endian::little);
  data_offset_ = start + length;
  require(data_offset_ <= size_, name_, ": the header is cut off. Copy the file again");
  std::string header(length, '\0');
  fetch(start, length, header.data());
  read_description(header);
  require(!is_complex() || taken == Scalars::complex, name_, ": ", complex_entries_refusal);

  const double needed = static_cast<double>(rows_) * columns_ * entry_bytes_;
  require(needed <= size_ - data_offset_, name_, ": the file is cut off: its ", rows_, " by ", columns_,
          " entries take ", needed, " bytes, and it has ", size_ - data_offset_, ". Copy it again");
}

void NpyFile::read_description(std::string_view header) {
  static constexpr std::pair<std::string_view, Converter> types[] = {
      {"f8", convert_entries<double>},       {"f4", convert_entries<float>},
      {"f2", convert_entries<HalfFloat>},    {"b1", convert_entries<std::uint8_t>},
      {"i8", convert_entries<std::int64_t>}, {"u8", convert_entries<std::uint64_t>},
      {"i4", convert_entries<std::int32_t>}, {"u4", convert_entries<std::uint32_t>},
      {"i2", convert_entries<std::int16_t>}, {"u2", convert_entries<std::uint16_t>},
      {"i1", convert_entries<std::int8_t>},  {"u1", convert_entries<std::uint8_t>}};
  const std::string_view type = after_key(header, "descr");  // An example is '<f8'.
  const std::string_view order = after_key(header, "fortran_order");
  const std::vector<Index> shape = tuple_numbers(after_key(header, "shape"));
  require(type.size() >= 5 && (order.starts_with("True") || order.starts_with("False")) &&
              std::none_of(shape.begin(), shape.end(), [](Index size) { return size < 0; }),
          name_, ": the header is damaged. Save the array again with numpy.save");

  for (const auto& [code, converter] : types) {
    if (type.substr(2, 2) == code && type[4] == type[0]) convert_ = converter;
  }
  entry_bytes_ = type[3] - '0';
  if (type.substr(2, 3) == "c16") {
    convert_ = convert_entries<double, 2, 0>;
    convert_imaginary_ = convert_entries<double, 2, 1>;
    entry_bytes_ = 2 * sizeof(double);
  } else if (type.substr(2, 2) == "c8") {
    convert_ = convert_entries<float, 2, 0>;
    convert_imaginary_ = convert_entries<float, 2, 1>;
  }
  require(convert_ != nullptr, name_, ": its entries, of type ", excerpt(type.substr(0, type.find(','))),
          ", are not plain numbers. Convert the array with astype(float)");
  order_ = type[1] == '>' ? std::endian::big : std::endian::little;
  shape_ = shape;
  if (flat_) {
    double entries = 1;
    for (const Index size : shape) entries = std::min(entries * static_cast<double>(size), 0x1p60);
    require(shape.size() < 2 || order.starts_with("False"), name_,
            ": an array is in Fortran order. Save the matrix again with tocsr()");
    rows_ = static_cast<Index>(entries);
    return;
  }
  require(shape.size() == 1 || shape.size() == 2, name_, ": the array has ", shape.size(),
          " dimensions. Reshape it to a table");
  is_vector_ = shape.size() == 1;
  rows_ = shape[0];
  columns_ = is_vector_ ? 1 : shape[1];
  column_major_ = order.starts_with("True");
  require(rows_ > 0 && columns_ > 0, name_, ": the array is empty. Export it again");
}

void NpyFile::fetch(std::size_t offset, std::size_t count, char* target) const {
  if (!file_) return void(bytes_.copy(target, count, offset));
  for (std::size_t done = 0; done < count;) {
    const ssize_t step = pread(fileno(file_.get()), target + done, count - done, offset + done);
    if (step <= 0) refuse(name_, ": cannot be read to its end. Check that nothing else writes to it");
    done += step;
  }
}

void NpyFile::transpose() {
  std::swap(rows_, columns_);
  column_major_ = !column_major_;
}

Matrix NpyFile::read_imaginary() const {
  NpyFile other = *this;
  other.convert_ = convert_imaginary_;
  return other.read();
}

Matrix NpyFile::read(Rows rows) const {
  require_memory(static_cast<double>(rows.size()) * columns_ * sizeof(double), name_ + ": reading it");
  Matrix values(rows.size(), columns_);
  read(rows.begin, 0, values);
  return values;
}

void NpyFile::read(Index row, Index column, Block<double> out) const {
  // The file is a sequence of lines: rows or columns. Whole rows are one long line.
  const bool whole_rows = (!column_major_ || columns_ == 1) && out.cols == columns_;
  const Index lines = whole_rows ? 1 : column_major_ ? out.cols : out.rows;
  const Index length = whole_rows ? out.rows * out.cols : column_major_ ? out.rows : out.cols;
  const Index stride = column_major_ ? out.cols : 1;
  constexpr Index piece = 1 << 13;
  std::vector<char> buffer(std::min(length, piece) * entry_bytes_);
  for (Index line = 0; line < lines; ++line) {
    const Index first = column_major_ ? (column + line) * rows_ + row : (row + line) * columns_ + column;
    double* target = column_major_ ? out.data + line : out.row(line);
    for (Index done = 0; done < length; done += piece) {
      const Index count = std::min(piece, length - done);
      run_->check(static_cast<double>(first + done) / static_cast<double>(rows_ * columns_));
      fetch(data_offset_ + (first + done) * entry_bytes_, count * entry_bytes_, buffer.data());
      convert_(buffer.data(), order_, count, target + done * stride, stride);
    }
  }
}

}  // namespace madmm::io
