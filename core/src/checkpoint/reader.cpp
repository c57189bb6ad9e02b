#include "checkpoint/reader.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <vector>

#include "base/collective.hpp"
#include "base/require.hpp"
#include "checkpoint/format_1.hpp"

namespace madmm {

CheckpointReader::CheckpointReader(std::filesystem::path path, const Communicator& ranks)
    : path_(std::move(path)) {
  const std::uint64_t stated = fail_together(ranks, [&] { return read_header(); });
  std::uint64_t on_first_rank = stated;
  ranks.broadcast(std::as_writable_bytes(std::span(&on_first_rank, 1)), 0);
  fail_together(ranks, [&] {
    require(stated == on_first_rank, "rank ", ranks.rank(), " sees another file than rank 0 under the name ",
            path_.string(), ". A shared file system can take a minute to show a new one: try again then");
  });
  const std::uint64_t found =
      total_checksum(fail_together(ranks, [&] { return checksum_of_share(ranks); }), ranks);
  fail_together(ranks, [&] {
    require_intact(found == stated);
    read_sections();
  });
}

std::uint64_t CheckpointReader::read_header() {
  file_ = OpenFile(open(path_.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status {};
  if (file_ < 0 || fstat(file_, &status) != 0)
    refuse("cannot be read: " + std::generic_category().message(errno));
  length_ = status.st_size;

  constexpr CheckpointHeader ours;
  CheckpointHeader header;
  read_at(0, &header, sizeof header);
  require_intact(header.magic == ours.magic);
  if (header.version < 1 || header.version > ours.version) {
    refuse(concat("is damaged or from a later madmm: it has format version ", header.version,
                  ", and this one reads versions up to ", ours.version));
  }
  version_ = header.version;
  require_intact(header.length == length_ && length_ % word_bytes == 0);
  return header.checksum;
}

std::uint64_t CheckpointReader::checksum_of_share(const Communicator& ranks) const {
  constexpr std::uint64_t block_bytes = 1 << 20;
  std::vector<std::byte> block;
  std::uint64_t sum = 0;
  for (std::uint64_t offset = sizeof(CheckpointHeader) + ranks.rank() * block_bytes; offset < length_;
       offset += ranks.size() * block_bytes) {
    block.resize(std::min(block_bytes, length_ - offset));
    read_at(offset, block.data(), block.size());
    sum += checksum(block, offset / word_bytes);
  }
  return sum;
}

void CheckpointReader::read_sections() {
  for (std::uint64_t offset = sizeof(CheckpointHeader); offset < length_;) {
    SectionHeader header{};
    read_at(offset, &header, sizeof header);
    offset += sizeof header;
    require_intact(header.name_length <= length_ - offset && header.type[1] >= '1' && header.type[1] <= '8');
    std::string name(header.name_length, '\0');
    read_at(offset, name.data(), name.size());
    offset += padded(name.size());

    const SectionType type{header.type[0], static_cast<std::uint64_t>(header.type[1] - '0'), header.rows,
                           header.cols};
    const std::uint64_t most_values = (length_ - offset) / type.width;
    require_intact(type.cols == 0 || type.rows <= most_values / type.cols);
    if (const auto place = version_ == 1 ? section_from_format_1(name) : std::optional(name))
      require_intact(sections_.emplace(*place, Section{type, offset}).second);
    offset += padded(type.bytes());
  }
}

void CheckpointReader::read_at(std::uint64_t offset, void* bytes, std::uint64_t count) const {
  for (std::uint64_t done = 0; done < count;) {
    const ssize_t got = pread(file_, static_cast<char*>(bytes) + done, count - done, offset + done);
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) refuse("cannot be read: " + std::generic_category().message(errno));
    require_intact(got > 0);
    done += got;
  }
}

bool CheckpointReader::has(const std::string& name) const {
  const auto inside = sections_.lower_bound(name + '/');
  return sections_.contains(name) || (inside != sections_.end() && inside->first.starts_with(name + '/'));
}

void CheckpointReader::forget(const std::string& part) {
  std::erase_if(sections_, [&](const auto& section) { return section.first.starts_with(part + '/'); });
}

SectionType CheckpointReader::type(const std::string& name) const {
  const auto section = sections_.find(name);
  if (section == sections_.end()) refuse_section(name);
  return section->second.type;
}

void CheckpointReader::read(const std::string& name, SectionType type, void* values) const {
  if (type != this->type(name)) refuse_section(name);
  read_at(sections_.at(name).offset, values, type.bytes());
}

void CheckpointReader::require_intact(bool intact) const {
  if (!intact) refuse("is cut off or damaged");
}

void CheckpointReader::refuse_section(std::string_view name) const {
  refuse(
      concat("does not suit this version of madmm: its section \"", name, "\" is missing or does not fit"));
}

void CheckpointReader::refuse(std::string_view fault) const {
  madmm::refuse("the checkpoint ", path_.string(), ' ', fault,
                ". It was left as it is. To start afresh, delete it or name another file");
}

}  // namespace madmm
