#include "checkpoint/file.hpp"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <system_error>

#include "base/hash.hpp"

namespace madmm {

std::uint64_t checksum(std::span<const std::byte> bytes, std::uint64_t first_word) {
  std::uint64_t sum = 0;
  const auto add = [&](std::size_t index, std::size_t count) {
    std::uint64_t word = 0;
    std::memcpy(&word, &bytes[index * word_bytes], count);
    sum += scramble(word, first_word + index);
  };
  const std::size_t whole = bytes.size() / word_bytes;
  for (std::size_t index = 0; index < whole; ++index) add(index, word_bytes);
  if (bytes.size() % word_bytes != 0) add(whole, bytes.size() % word_bytes);
  return sum;
}

// A communicator adds doubles, which hold the sums of the two halves exactly.
std::uint64_t total_checksum(std::uint64_t share, const Communicator& ranks) {
  std::array halves{static_cast<double>(share >> 32), static_cast<double>(share & 0xffffffff)};
  ranks.sum(halves);
  return (static_cast<std::uint64_t>(halves[0]) << 32) + static_cast<std::uint64_t>(halves[1]);
}

OpenFile::~OpenFile() {
  if (number_ >= 0) close(number_);
}

void succeed(bool success) {
  if (!success) throw std::system_error(errno, std::generic_category());
}

void write_at(int file, std::uint64_t offset, std::span<const std::byte> bytes) {
  for (std::uint64_t done = 0; done < bytes.size();) {
    const ssize_t written = pwrite(file, &bytes[done], bytes.size() - done, offset + done);
    succeed(written > 0 || errno == EINTR);
    done += std::max<ssize_t>(written, 0);
  }
}

// Some file systems cannot sync, and say so with EINVAL.
void sync_to_disk(int file) { succeed(fsync(file) == 0 || errno == EINVAL); }

}  // namespace madmm
