#include "io/matrices/zip.hpp"

#include <utility>

#include "base/require.hpp"
#include "io/bytes.hpp"
#include "io/text/input_file.hpp"
#include "io/words.hpp"

namespace madmm::io {

void ZipArchive::require_sound(bool sound) const {
  require(sound, name_, ": the archive is cut off or damaged. Copy the file again");
}

std::string_view ZipArchive::part(std::uint64_t offset, std::uint64_t length) const {
  require_sound(offset <= bytes_.size() && length <= bytes_.size() - offset);
  return bytes_.substr(offset, length);
}

template <class Number>
std::uint64_t ZipArchive::field(std::uint64_t offset) const {
  return load_binary<Number>(part(offset, sizeof(Number)).data(), std::endian::little);
}

ZipArchive::ZipArchive(std::string name, std::string_view bytes) : name_(std::move(name)), bytes_(bytes) {
  const std::size_t end = bytes.rfind("PK\5\6");
  require_sound(end != std::string_view::npos);
  std::uint64_t entries = field<std::uint16_t>(end + 10);
  std::uint64_t directory = field<std::uint32_t>(end + 16);
  constexpr std::size_t locator_bytes = 20;
  if (end >= locator_bytes && part(end - locator_bytes, 4) == "PK\6\7") {
    const std::uint64_t wide_end = field<std::uint64_t>(end - locator_bytes + 8);
    require_sound(part(wide_end, 4) == "PK\6\6");
    entries = field<std::uint64_t>(wide_end + 32);
    directory = field<std::uint64_t>(wide_end + 48);
  }
  for (; entries > 0; --entries) directory = read_entry(directory);
}

// Reads an entry of the central directory, in section 4.3.12. Returns where the next begins.
std::uint64_t ZipArchive::read_entry(std::uint64_t at) {
  require_sound(part(at, 4) == "PK\1\2");
  const std::uint64_t method = field<std::uint16_t>(at + 10);
  require((method == 0 || method == 8) && field<std::uint16_t>(at + 8) % 2 == 0, name_,
          ": the archive is encrypted, or packed otherwise than by deflate. Save it again from Python");
  std::uint64_t packed = field<std::uint32_t>(at + 20);
  std::uint64_t size = field<std::uint32_t>(at + 24);
  std::uint64_t start = field<std::uint32_t>(at + 42);
  const std::string_view member = part(at + 46, field<std::uint16_t>(at + 28));
  const std::uint64_t extras_end = at + 46 + member.size() + field<std::uint16_t>(at + 30);
  // The extra field 1 holds those of the three that overflowed.
  for (std::uint64_t extra = at + 46 + member.size(); extra + 4 <= extras_end;
       extra += 4 + field<std::uint16_t>(extra + 2)) {
    if (field<std::uint16_t>(extra) != 1) continue;
    std::uint64_t next = extra + 4;
    for (std::uint64_t* value : {&size, &packed, &start}) {
      if (*value == 0xffffffff) *value = field<std::uint64_t>(std::exchange(next, next + 8));
    }
  }
  require_sound(part(start, 4) == "PK\3\4");
  start += 30 + field<std::uint16_t>(start + 26) + field<std::uint16_t>(start + 28);
  constexpr std::uint64_t best_compression = 1032;  // Deflate can do no better.
  require_sound(method == 0 ? size == packed : size / best_compression <= packed);
  members_[std::string(member)] = {part(start, packed), size,
                                   static_cast<std::uint32_t>(field<std::uint32_t>(at + 16)), method == 8};
  return extras_end + field<std::uint16_t>(at + 32);
}

std::string ZipArchive::unpack(const std::string& member, const RunContext& run) const {
  const auto found = members_.find(member);
  require(found != members_.end(), name_, ": the archive lacks ", excerpt(member),
          ". Save it again from Python");
  const Member& stored = found->second;
  std::string bytes =
      stored.deflated ? inflated(stored.packed, stored.size, name_, run) : std::string(stored.packed);
  require_sound(bytes.size() == stored.size && crc_of(bytes) == stored.checksum);
  return bytes;
}

}  // namespace madmm::io
