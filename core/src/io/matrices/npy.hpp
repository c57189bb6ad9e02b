#pragma once

#include <bit>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include <madmm/matrix.hpp>
#include <madmm/operator.hpp>

#include "base/polling.hpp"
#include "io/npy_output.hpp"
#include "kernels/block.hpp"

namespace madmm::io {

inline constexpr const char* complex_entries_refusal =
    "its entries are complex, and real ones are needed here. Only the matrices of modes and localise may be "
    "complex, in a file that is no pipe";

/// A NumPy array of floats, integers or booleans with one or two dimensions, in either order of bytes and of
/// entries. A plain file is read only where it is asked for; a gzipped one or a pipe is held whole. All
/// threads may read at once.
class NpyFile {
 public:
  explicit NpyFile(const std::filesystem::path& path, const RunContext& run = unstoppable_run(),
                   Scalars taken = Scalars::real);
  /// Reads from bytes that are already read, or made by a test.
  NpyFile(std::string name, std::string bytes, bool flat = false, Scalars taken = Scalars::real);
  /// Reads likewise, but an array of any shape, even an empty one, is the vector of its entries in C order.
  static NpyFile flat(std::string name, std::string bytes, Scalars taken = Scalars::real) {
    return {std::move(name), std::move(bytes), true, taken};
  }

  const std::vector<Index>& shape() const { return shape_; }
  const std::string& name() const { return name_; }
  /// An array of one dimension is a single column.
  bool is_vector() const { return is_vector_; }
  Index rows() const { return rows_; }
  Index columns() const { return columns_; }

  bool is_column_major() const { return column_major_; }
  /// From now on rows are columns. The file is quickest to read along the lines in which it is stored.
  void transpose();

  /// A complex array, if the constructor takes one, reads as its real part.
  bool is_complex() const { return convert_imaginary_ != nullptr; }
  Matrix read_imaginary() const;

  /// The entries are as stored, so they may be NaN or infinite.
  Matrix read() const { return read({0, rows_}); }
  Matrix read(Rows rows) const;
  /// Fills `out` with the entries from this row and column on.
  void read(Index row, Index column, Block<double> out) const;

 private:
  using Converter = void (*)(const char* source, std::endian order, Index count, double* out, Index stride);

  void read_header(Scalars taken);
  void read_description(std::string_view header);
  void fetch(std::size_t offset, std::size_t count, char* target) const;

  std::string name_;
  const RunContext* run_ = &unstoppable_run();
  std::shared_ptr<std::FILE> file_;  // It is null where the bytes are held.
  std::string bytes_;
  std::size_t size_ = 0;
  std::size_t data_offset_ = 0;
  bool flat_ = false;
  std::vector<Index> shape_;
  Index rows_ = 0;
  Index columns_ = 1;
  bool is_vector_ = false;
  bool column_major_ = false;
  std::endian order_ = std::endian::little;
  Index entry_bytes_ = 0;
  Converter convert_ = nullptr;
  Converter convert_imaginary_ = nullptr;
};

}  // namespace madmm::io
