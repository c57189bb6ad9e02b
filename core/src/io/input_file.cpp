#include "io/input_file.hpp"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <new>
#include <system_error>

#include "base/huge_pages.hpp"
#include "base/memory.hpp"
#include "base/require.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

constexpr std::size_t smallest_buffer = 1 << 16;

void grow_buffer(std::string& buffer, std::size_t size, const std::string& name) {
  require_memory(static_cast<double>(size + buffer.size()), name + ": reading it");
  buffer.reserve(size);
  prefer_huge_pages(buffer.data(), size);
  buffer.resize(size);
}

std::string read_stored_bytes(const std::filesystem::path& path) {
  const std::string name = path.string();
  std::error_code ignored;
  require(!std::filesystem::is_directory(path, ignored), name, ": this is a folder. Name a file in it");
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  const auto cause = [] { return std::generic_category().message(errno); };
  if (!file) refuse(name, ": cannot be opened: ", cause(), ". Check the path and its permissions");

  // One byte over the size lets the first read meet the end. A pipe has no size, and its buffer doubles.
  std::size_t room =
      std::filesystem::is_regular_file(path) ? std::filesystem::file_size(path) + 1 : smallest_buffer;
  std::string bytes;
  std::size_t filled = 0;
  for (; filled == bytes.size(); room *= 2) {
    grow_buffer(bytes, room, name);
    filled += std::fread(bytes.data() + filled, 1, room - filled, file.get());
  }
  if (std::ferror(file.get()) != 0) refuse(name, ": cannot be read: ", cause());
  bytes.resize(filled);
  return bytes;
}

bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1f\x8b\x08"); }

std::string gunzip(std::string_view packed, const std::string& name) {
  z_stream stream{};
  if (inflateInit2(&stream, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> end_stream(&stream, inflateEnd);

  constexpr std::size_t longest_step = 1 << 30;  // zlib counts in 32 bits.
  std::string bytes;
  for (std::size_t filled = 0;;) {
    if (filled == bytes.size())
      grow_buffer(bytes, std::max({2 * filled, 2 * packed.size(), smallest_buffer}), name);
    const std::size_t offered = std::min(packed.size(), longest_step);
    const std::size_t room = std::min(bytes.size() - filled, longest_step);
    stream.next_in = reinterpret_cast<const Bytef*>(packed.data());
    stream.avail_in = offered;
    stream.next_out = reinterpret_cast<Bytef*>(bytes.data() + filled);
    stream.avail_out = room;
    const int status = inflate(&stream, Z_NO_FLUSH);
    packed.remove_prefix(offered - stream.avail_in);
    filled += room - stream.avail_out;

    require(status == Z_OK || status == Z_STREAM_END, name, ": the gzip data is ",
            status == Z_BUF_ERROR ? "cut off" : "damaged", ". Copy the file again");
    if (status == Z_OK) continue;
    if (!is_gzip(packed)) {
      bytes.resize(filled);
      return bytes;
    }
    inflateReset(&stream);  // Another member follows, as after `cat a.gz b.gz`.
  }
}

std::filesystem::path without_gz(const std::filesystem::path& path) {
  return lower_case(path.extension().string()) == ".gz" ? path.stem() : path.filename();
}

}  // namespace

std::string read_bytes(const std::filesystem::path& path) {
  std::string bytes = read_stored_bytes(path);
  if (is_gzip(bytes)) bytes = gunzip(bytes, path.string());
  require(!bytes.empty(), path.string(), ": the file is empty. Export or copy it again");
  return bytes;
}

std::string format_of(const std::filesystem::path& path) {
  const std::string extension = without_gz(path).extension().string();
  return extension.empty() ? extension : lower_case(extension.substr(1));
}

std::string stem_of(const std::filesystem::path& path) { return without_gz(path).stem().string(); }

}  // namespace madmm::io
