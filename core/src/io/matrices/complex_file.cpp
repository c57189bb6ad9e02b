#include <madmm/io.hpp>

#include <zlib.h>

#include <memory>

#include "io/inspection.hpp"
#include "io/matrices/npy.hpp"
#include "io/matrices/npz.hpp"
#include "io/matrices/zip.hpp"
#include "io/text/input_file.hpp"
#include "io/words.hpp"

namespace madmm::io {
namespace {

constexpr unsigned head_bytes = 256;  // They hold a banner, or the type of an array.

/// Returns the first bytes of a file, unpacked if it is gzipped.
std::string head_of_file(const std::filesystem::path& path) {
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(path.c_str(), "rb"), gzclose);
  std::string head(head_bytes, '\0');
  head.resize(file ? std::max(gzread(file.get(), head.data(), head_bytes), 0) : 0);
  return head;
}

std::string head_of_member(const ZipArchive::Member& member) {
  constexpr std::size_t enough = 16 * std::size_t{head_bytes};
  std::string packed(member.packed.substr(0, enough));
  if (!member.deflated) return packed;
  std::string head(head_bytes, '\0');
  z_stream stream{};
  if (inflateInit2(&stream, -MAX_WBITS) != Z_OK) return {};
  stream.next_in = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_in = packed.size();
  stream.next_out = reinterpret_cast<Bytef*>(head.data());
  stream.avail_out = head_bytes;
  inflate(&stream, Z_SYNC_FLUSH);
  inflateEnd(&stream);
  return head;
}

bool begins_complex_array(std::string_view head) {
  return head.starts_with(npy_magic) &&
         (head.find("'<c") != std::string_view::npos || head.find("'>c") != std::string_view::npos);
}

bool is_complex_archive(const std::filesystem::path& path) {
  const std::string bytes = read_bytes(path);
  const ZipArchive zip(path.string(), bytes);
  const auto data = zip.members().size() == 1 ? zip.members().begin() : zip.members().find("data.npy");
  return data != zip.members().end() && begins_complex_array(head_of_member(data->second));
}

}  // namespace

bool is_complex_file(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return false;
  const std::string head = head_of_file(path);
  try {
    if (is_npz(head)) return is_complex_archive(path);
  } catch (const InputError&) {
    return false;  // The reader will say what is wrong with it.
  }
  std::string_view text = trim(head);
  const std::string banner = lower_case(take_line(text));
  return begins_complex_array(head) ||
         (banner.find("%matrixmarket") != std::string::npos && banner.find("complex") != std::string::npos);
}

}  // namespace madmm::io
