#include "io/text/input_file.hpp"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>
#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <new>
#include <optional>
#include <system_error>

#include "base/huge_pages.hpp"
#include "base/memory.hpp"
#include "base/require.hpp"
#include "io/text/foreign_formats.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

constexpr std::size_t smallest_buffer = 1 << 16;

/// The run is polled after so many bytes, which take some milliseconds to read.
constexpr std::size_t longest_step = 1 << 22;

/// Lengthens the buffer to `size`. Memory is touched only as it is needed, so that no step takes long.
void grow_buffer(std::string& buffer, std::size_t size, std::size_t room, const std::string& name) {
  if (size > buffer.capacity()) {
    require_memory(static_cast<double>(room + buffer.size()), name + ": reading it");
    buffer.reserve(room);
    prefer_huge_pages(buffer.data(), room);
  }
  if (size > buffer.size()) buffer.resize(size);
}

std::string read_stored_bytes(const std::filesystem::path& path, const RunContext& run) {
  const std::string name = path.string();
  std::error_code no_size;
  require(!std::filesystem::is_directory(path, no_size), name, ": this is a folder. Name a file in it");
  // A pipe must not block, either to be opened or to be read.
  pollfd file{.fd = open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC), .events = POLLIN, .revents = 0};
  const auto cause = [] { return std::generic_category().message(errno); };
  if (file.fd < 0) refuse(name, ": cannot be opened: ", cause(), ". Check the path and its permissions");
  const std::unique_ptr<pollfd, void (*)(pollfd*)> close_file(&file, [](pollfd* open) { close(open->fd); });

  // One byte over the size lets a read meet the end. A pipe has no size, and its buffer doubles.
  const std::size_t size = std::filesystem::file_size(path, no_size);
  std::size_t room = no_size ? smallest_buffer : size + 1;
  std::string bytes;
  for (std::size_t filled = 0;;) {
    run.check(no_size ? RunContext::unknown : static_cast<double>(filled) / static_cast<double>(room));
    constexpr int patience_ms = 100;
    if (poll(&file, 1, patience_ms) <= 0) continue;
    if (filled == room) room *= 2;
    grow_buffer(bytes, std::min(room, filled + longest_step), room, name);
    const ssize_t count = read(file.fd, bytes.data() + filled, bytes.size() - filled);
    if (count < 0 && errno != EAGAIN && errno != EINTR) refuse(name, ": cannot be read: ", cause());
    if (count > 0) filled += count;
    if (count != 0) continue;
    bytes.resize(filled);
    return bytes;
  }
}

bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1f\x8b\x08"); }

/// Unpacks gzip or, if its `size` is known, the bare deflate of a zip archive.
std::string unpacked(std::string_view packed, std::optional<std::size_t> size, const std::string& name,
                     const RunContext& run) {
  z_stream stream{};
  if (inflateInit2(&stream, size ? -MAX_WBITS : 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> end_stream(&stream, inflateEnd);

  const auto whole = static_cast<double>(packed.size());
  std::size_t capacity = size ? *size + 1 : std::max(2 * packed.size(), smallest_buffer);
  std::string bytes;
  for (std::size_t filled = 0;;) {
    run.check(1 - static_cast<double>(packed.size()) / whole);
    if (filled == capacity) capacity *= 2;
    grow_buffer(bytes, std::min(capacity, filled + longest_step), capacity, name);
    const std::size_t offered = std::min(packed.size(), longest_step);
    const std::size_t room = bytes.size() - filled;
    stream.next_in = reinterpret_cast<const Bytef*>(packed.data());
    stream.avail_in = offered;
    stream.next_out = reinterpret_cast<Bytef*>(bytes.data() + filled);
    stream.avail_out = room;
    const int status = inflate(&stream, Z_NO_FLUSH);
    packed.remove_prefix(offered - stream.avail_in);
    filled += room - stream.avail_out;

    require(status == Z_OK || status == Z_STREAM_END, name,
            size ? ": the archive is " : ": the gzip data is ", status == Z_BUF_ERROR ? "cut off" : "damaged",
            ". Copy the file again");
    if (status == Z_OK) continue;
    if (!is_gzip(packed)) {
      // Tapes and some tools pad a file with zeros.
      require(packed.find_first_not_of('\0') == std::string_view::npos, name, ": ",
              counted(std::ssize(packed), "byte"),
              " after the end of the gzip data cannot be unpacked. The file is cut off or damaged, or plain "
              "text was added to it");
      bytes.resize(filled);
      return bytes;
    }
    inflateReset(&stream);  // Another member follows, as after `cat a.gz b.gz`.
  }
}

}  // namespace

std::string read_bytes(const std::filesystem::path& path, const RunContext& run) {
  std::string bytes = read_stored_bytes(path, run);
  if (is_gzip(bytes)) bytes = unpacked(bytes, std::nullopt, path.string(), run);
  require(!bytes.empty(), path.string(), ": the file is empty. Export or copy it again");
  refuse_foreign_format(path, bytes);
  return bytes;
}

std::string inflated(std::string_view packed, std::size_t size, const std::string& name,
                     const RunContext& run) {
  return unpacked(packed, size, name, run);
}

std::uint32_t crc_of(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

}  // namespace madmm::io
