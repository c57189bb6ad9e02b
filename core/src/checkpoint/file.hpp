#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include <madmm/communicator.hpp>

// The container of a checkpoint: named arrays under one checksum. docs/formats.md gives the bytes. Each rank
// reads and writes its own sections in place, so none ever holds another's.

namespace madmm {

/// What a section holds.
struct SectionType {
  char kind;            // This is 'f', 'i' or 'u', as in NumPy.
  std::uint64_t width;  // A number has so many bytes.
  std::uint64_t rows;
  std::uint64_t cols;

  std::uint64_t bytes() const { return width * rows * cols; }
  bool operator==(const SectionType&) const = default;
};

/// The first words of the file.
struct CheckpointHeader {
  std::array<char, 8> magic{'M', 'A', 'D', 'M', 'M', '-', 'C', 'P'};
  std::uint64_t version = 2;
  std::uint64_t length = 0;    // The file has so many bytes.
  std::uint64_t checksum = 0;  // It covers all that follows.
};

/// The first words of a section. Its name and its values follow, each padded to whole words.
struct SectionHeader {
  std::uint64_t name_length;
  std::array<char, 8> type;  // An example is "f8".
  std::uint64_t rows;
  std::uint64_t cols;
};

constexpr std::uint64_t word_bytes = 8;
constexpr std::uint64_t padded(std::uint64_t bytes) {
  return (bytes + word_bytes - 1) / word_bytes * word_bytes;
}

/// Sums a hash of each eight bytes and their place, with `first_word` that of the first. Parts of a file can
/// thus be summed in any order, and a change of any one word changes the sum. A last part-word is padded.
std::uint64_t checksum(std::span<const std::byte> bytes, std::uint64_t first_word = 0);

/// Adds up the checksums of the ranks, which all call it.
std::uint64_t total_checksum(std::uint64_t share, const Communicator& ranks);

/// An open file, which closes itself.
class OpenFile {
 public:
  explicit OpenFile(int number = -1) : number_(number) {}
  OpenFile(OpenFile&& other) noexcept { std::swap(number_, other.number_); }
  OpenFile& operator=(OpenFile&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~OpenFile();

  operator int() const { return number_; }

 private:
  int number_ = -1;
};

/// Throws the std::system_error of errno, unless a call of the system succeeded. The next two fail likewise.
void succeed(bool success);
void write_at(int file, std::uint64_t offset, std::span<const std::byte> bytes);
void sync_to_disk(int file);

}  // namespace madmm
