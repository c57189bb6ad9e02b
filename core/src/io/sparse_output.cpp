#include "io/sparse_output.hpp"

#include <zlib.h>

#include <cstdint>
#include <functional>
#include <limits>

#include "base/require.hpp"
#include "io/bytes.hpp"
#include "io/csv.hpp"
#include "io/npy_output.hpp"

namespace madmm::io {
namespace {

template <class... Numbers>
std::string little_endian(Numbers... numbers) {
  std::string bytes;
  (append_binary(bytes, numbers, std::endian::little), ...);
  return bytes;
}

/// A ZIP archive of members that are stored as they are (PKWARE's APPNOTE.TXT, section 4.3).
class ZipWriter {
 public:
  ZipWriter(const std::filesystem::path& path, const Communicator& ranks)
      : ranks_(ranks), file_(path, ranks) {}

  const OutputFile& file() const { return file_; }
  bool is_first_rank() const { return ranks_.rank() == 0; }

  /// `produce` hands each rank's part of the member to a sink in pieces. It runs twice, as the checksum comes
  /// before the bytes.
  void add(const std::string& name, const std::function<void(const ByteSink&)>& produce) {
    U64 size = 0;
    uLong checksum = 0;
    stream_to_root(ranks_, produce, [&](std::string_view piece) {
      size += piece.size();
      checksum = crc32_z(checksum, reinterpret_cast<const Bytef*>(piece.data()), piece.size());
    });
    const bool wide = written_ + size >= overflow;
    const U32 short_size = wide ? overflow : size;
    const auto header = [&](const std::string& extra) {
      // The date is fixed, so that equal results are equal files.
      constexpr U16 first_of_january_1980 = 0x21;
      return little_endian(version, U16{0}, U16{0}, U16{0}, first_of_january_1980, U32(checksum), short_size,
                           short_size, U16(name.size()), U16(extra.size()));
    };
    const std::string sizes = wide ? little_endian(U16{1}, U16{16}, size, size) : "";
    const std::string place = wide ? little_endian(U16{1}, U16{24}, size, size, written_) : "";
    directory_ += "PK\1\2" + little_endian(version) + header(place);
    directory_ +=
        little_endian(U16{0}, U16{0}, U16{0}, U32{0}, U32(wide ? overflow : written_)) + name + place;
    ++members_;
    write("PK\3\4" + header(sizes) + name + sizes);
    file_.write_pieces(produce);
    written_ += size;
  }

  void commit() {
    const U64 start = written_;
    const U64 size = directory_.size();
    if (start >= overflow) {
      directory_ += "PK\6\6" +
                    little_endian(U64{44}, version, version, U32{0}, U32{0}, members_, members_, size, start);
      directory_ += "PK\6\7" + little_endian(U32{0}, start + size, U32{1});
    }
    write(directory_ + "PK\5\6" +
          little_endian(U16{0}, U16{0}, U16(members_), U16(members_), U32(size),
                        U32(std::min(start, overflow)), U16{0}));
    file_.commit();
  }

 private:
  using U16 = std::uint16_t;
  using U32 = std::uint32_t;
  using U64 = std::uint64_t;
  static constexpr U16 version = 45;           // This is the first with fields of 64 bits.
  static constexpr U64 overflow = 0xffffffff;  // In a field of 32 bits, it refers to one of those.

  void write(std::string_view bytes) {
    file_.write(bytes);
    written_ += bytes.size();
  }

  const Communicator& ranks_;
  OutputFile file_;
  std::string directory_;
  U64 members_ = 0;
  U64 written_ = 0;
};

Tally count_nonzeros(const MatrixRows& values) {
  Index count = 0;
  for (Index row = 0; row < values.rows(); ++row)
    values.for_each_nonzero(row, [&](Index, double) { ++count; });
  return tally(values.ranks(), count);
}

/// Adds an array of `length` numbers, to which fill(row, piece) appends for each of a rank's rows in turn.
template <class Number, class Fill>
void add_array(ZipWriter& zip, const std::string& name, Index length, Index rows, const Fill& fill) {
  zip.add(name, [&](const ByteSink& sink) {
    constexpr std::size_t piece_length = 1 << 14;
    constexpr char kind = std::is_integral_v<Number> ? 'i' : std::is_floating_point_v<Number> ? 'f' : 'c';
    if (zip.is_first_rank()) sink(npy_header(concat(kind, sizeof(Number)), concat(length, ',')));
    std::vector<Number> piece;
    for (Index row = 0; row < rows; ++row) {
      fill(row, piece);
      if (piece.size() < piece_length && row + 1 < rows) continue;
      if (!piece.empty()) sink({reinterpret_cast<const char*>(piece.data()), piece.size() * sizeof(Number)});
      piece.clear();
    }
  });
}

template <class Integer>
void add_indices(ZipWriter& zip, const MatrixRows& values, Index all_rows, Tally nonzeros) {
  add_array<Integer>(zip, "indices.npy", nonzeros.all, values.rows(),
                     [&](Index row, std::vector<Integer>& piece) {
                       values.for_each_nonzero(row, [&](Index column, double) { piece.push_back(column); });
                     });
  // The first rank has the start of the first row, and each the ends of its own.
  Integer end = 0;
  add_array<Integer>(zip, "indptr.npy", all_rows + 1, values.rows() + 1,
                     [&](Index row, std::vector<Integer>& piece) {
                       if (row == 0) end = nonzeros.before;
                       if (row > 0) values.for_each_nonzero(row - 1, [&](Index, double) { ++end; });
                       if (row > 0 || zip.is_first_rank()) piece.push_back(end);
                     });
}

/// Writes entry(row, column, value) wherever `values` is not zero.
template <class Entry>
void write_npz_of(const std::filesystem::path& path, const MatrixRows& values, const Entry& entry,
                  const ShareWritten& tell) {
  using Number = decltype(entry(0, 0, 0.0));
  const Index all_rows = tally(values.ranks(), values.rows()).all;
  const Tally nonzeros = count_nonzeros(values);
  ZipWriter zip(path, values.ranks());
  if (nonzeros.all <= std::numeric_limits<std::int32_t>::max()) {
    add_indices<std::int32_t>(zip, values, all_rows, nonzeros);
  } else {
    add_indices<std::int64_t>(zip, values, all_rows, nonzeros);
  }
  zip.file().report(tell, 1.0 / 3);
  zip.add("format.npy", [&](const ByteSink& sink) {
    if (zip.is_first_rank()) sink(npy_header("S3", "") + "csr");
  });
  add_array<std::int64_t>(zip, "shape.npy", 2, zip.is_first_rank() ? 1 : 0,
                          [&](Index, std::vector<std::int64_t>& piece) {
                            piece = {all_rows, values.cols()};
                          });
  add_array<Number>(zip, "data.npy", nonzeros.all, values.rows(), [&](Index row, std::vector<Number>& piece) {
    values.for_each_nonzero(row,
                            [&](Index column, double value) { piece.push_back(entry(row, column, value)); });
  });
  zip.commit();
}

/// Writes entry(row, column, value) wherever `values` is not zero, in Matrix Market's format.
template <class Entry>
void write_matrix_market_of(const std::filesystem::path& path, const MatrixRows& values, const Entry& entry,
                            const ShareWritten& tell) {
  constexpr bool is_complex = std::is_same_v<decltype(entry(0, 0, 0.0)), Complex>;
  const Tally rows = tally(values.ranks(), values.rows());
  const Index nonzeros = count_nonzeros(values).all;
  OutputFile file(path, values.ranks());
  file.write(concat("%%MatrixMarket matrix coordinate ", is_complex ? "complex" : "real", " general\n",
                    rows.all, ' ', values.cols(), ' ', nonzeros, '\n'));
  const auto append_row = [&](std::string& text, Index row) {
    values.for_each_nonzero(row, [&](Index column, double value) {
      append_integer(text, rows.before + row + 1);
      append_integer(text += ' ', column + 1);
      append_number(text += ' ', std::real(entry(row, column, value)));
      if (is_complex) append_number(text += ' ', std::imag(entry(row, column, value)));
      text += '\n';
    });
  };
  file.write_rows(values.rows(), 3 * nonzeros / std::max<Index>(rows.all, 1), append_row, tell);
  file.commit();
}

constexpr auto stored_value = [](Index /*row*/, Index /*column*/, double value) { return value; };

auto entries_from(const ComplexMatrix& values) {
  return [&values](Index row, Index column, double /*value*/) { return values(row, column); };
}

}  // namespace

void write_npz(const std::filesystem::path& path, const MatrixRows& values, const ShareWritten& tell) {
  write_npz_of(path, values, stored_value, tell);
}

void write_matrix_market(const std::filesystem::path& path, const MatrixRows& values,
                         const ShareWritten& tell) {
  write_matrix_market_of(path, values, stored_value, tell);
}

void write_complex_npz(const std::filesystem::path& path, const ComplexMatrix& values) {
  write_npz_of(path, Matrix(values.cwiseAbs()), entries_from(values), {});
}

void write_complex_matrix_market(const std::filesystem::path& path, const ComplexMatrix& values) {
  write_matrix_market_of(path, Matrix(values.cwiseAbs()), entries_from(values), {});
}

}  // namespace madmm::io
