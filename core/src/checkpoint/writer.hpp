#pragma once

#include <filesystem>
#include <functional>
#include <string_view>
#include <vector>

#include "checkpoint/file.hpp"

namespace madmm {

/// Takes one rank's sections.
class SectionWriter {
 public:
  /// Makes a writer that only counts the bytes.
  SectionWriter() = default;
  SectionWriter(int file, std::uint64_t offset) : file_(file), offset_(offset) {}

  void write(std::string_view name, SectionType type, const void* values);
  /// Writes what is left, and returns the checksum of it all.
  std::uint64_t finish();

  std::uint64_t end() const { return offset_ + buffer_.size(); }

 private:
  void append(const void* bytes, std::uint64_t count);
  void flush();

  int file_ = -1;
  std::uint64_t offset_ = 0;
  std::uint64_t checksum_ = 0;
  std::vector<std::byte> buffer_;
};

/// Refuses a path that holds anything but a checkpoint, or that some rank cannot write. Returns whether the
/// file exists. All ranks call it.
bool check_checkpoint_path(const std::filesystem::path& path, const Communicator& ranks);

/// Replaces the file, durably and at one stroke, by the sections of all ranks. `list` is called twice, and
/// must write the same both times. All ranks call it.
void write_checkpoint(const std::filesystem::path& path, const Communicator& ranks,
                      const std::function<void(SectionWriter&)>& list);

}  // namespace madmm
