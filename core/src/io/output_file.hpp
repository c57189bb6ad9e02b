#pragma once

#include <cstddef>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

namespace madmm::io {

/// Is told now and then what share of a long file is written. It may throw, and then no file appears.
using ShareWritten = std::function<void(double)>;

/// A file that appears whole or not at all: it is written under another name, which commit() changes and the
/// destructor otherwise removes. A failure, such as a full disk, is a std::system_error that names the file.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  void write(std::string_view bytes);

  /// Writes what append_row(bytes, row) appends for each row, in order. Rows are formatted on all threads, a
  /// few blocks at a time. `row_values` is about how many numbers a row holds.
  void write_rows(std::ptrdiff_t rows, std::ptrdiff_t row_values,
                  const std::function<void(std::string&, std::ptrdiff_t)>& append_row,
                  const ShareWritten& tell = {});

  void commit();

 private:
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  std::filesystem::path temporary_;
  std::FILE* file_;
};

/// Writes a file in one piece, likewise.
void write_file(const std::filesystem::path& path, std::string_view bytes);

}  // namespace madmm::io
