#pragma once

#include <cstddef>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "base/collective.hpp"

namespace madmm::io {

/// This is told now and then what share of a long file is written. It may throw, and then no file appears.
using ShareWritten = std::function<void(double)>;

/// A file that appears whole or not at all: it is written under another name, which commit() changes and the
/// destructor otherwise removes. A failure, such as a full disk, is a std::system_error that names the file.
///
/// Several ranks may write one, all of which make each call. Only the first touches the file.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path, const Communicator& ranks = single_process());
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  /// Writes the bytes of the first rank.
  void write(std::string_view bytes);
  /// Writes the pieces that produce(sink) makes on each rank in turn.
  void write_pieces(const std::function<void(const ByteSink&)>& produce);

  /// Writes what append_row(bytes, row) appends for each row of each rank, in order. Rows are formatted on
  /// all threads, a few blocks at a time. `row_values` is about how many numbers a row holds.
  void write_rows(std::ptrdiff_t rows, std::ptrdiff_t row_values,
                  const std::function<void(std::string&, std::ptrdiff_t)>& append_row,
                  const ShareWritten& tell = {});

  /// Tells of this share, and throws on all ranks if that does on one.
  void report(const ShareWritten& tell, double done) const;

  void commit();

 private:
  void put(std::string_view bytes);
  [[noreturn]] void fail() const;

  const Communicator& ranks_;
  std::filesystem::path path_;
  std::filesystem::path temporary_;
  std::FILE* file_ = nullptr;
};

/// Writes a file in one piece, likewise.
void write_file(const std::filesystem::path& path, std::string_view bytes);

}  // namespace madmm::io
