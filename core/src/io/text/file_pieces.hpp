#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>

#include "base/require.hpp"

namespace madmm::io {

/// Reads any bytes of a file. What is no regular file counts as empty, and is not opened.
class FilePieces {
 public:
  explicit FilePieces(const std::filesystem::path& path) : name_(path.string()) {
    std::error_code ignored;
    if (std::filesystem::is_regular_file(path, ignored)) file_.open(path, std::ios::binary);
    if (file_.is_open()) size_ = static_cast<std::int64_t>(std::filesystem::file_size(path));
  }

  std::int64_t size() const { return size_; }

  /// Reads so many bytes, or fewer where the file ends.
  std::string read(std::int64_t first, std::int64_t count) {
    std::string bytes(std::clamp<std::int64_t>(size_ - first, 0, count), '\0');
    require(bytes.empty() || file_.seekg(first).read(bytes.data(), std::ssize(bytes)).good(), name_,
            ": cannot be read from byte ", first, " on. Was it changed meanwhile?");
    return bytes;
  }

  /// Returns the start of the first line that begins at this place or later, which is after the first line.
  std::int64_t next_line(std::int64_t place) {
    constexpr std::int64_t step = 256;
    for (--place; place < size_; place += step) {
      if (const std::size_t end = read(place, step).find('\n'); end != std::string::npos)
        return place + static_cast<std::int64_t>(end) + 1;
    }
    return size_;
  }

  /// Counts the lines before a place, for which it reads them all.
  std::int64_t lines_before(std::int64_t place) {
    constexpr std::int64_t step = 1 << 20;
    std::int64_t lines = 0;
    for (std::int64_t first = 0; first < place; first += step)
      lines += std::ranges::count(read(first, std::min(step, place - first)), '\n');
    return lines;
  }

 private:
  std::string name_;
  std::ifstream file_;
  std::int64_t size_ = 0;
};

}  // namespace madmm::io
