#include "checkpoint/writer.hpp"

#include <algorithm>
#include <bit>
#include <fstream>
#include <numeric>
#include <system_error>

#include "base/collective.hpp"
#include "base/require.hpp"
#include "checkpoint/staging_file.hpp"

namespace madmm {
namespace {

namespace fs = std::filesystem;

constexpr std::uint64_t buffer_bytes = 1 << 20;

/// An empty file has nothing to lose, and is what mktemp leaves.
bool may_be_replaced(const fs::path& path) {
  if (!fs::is_regular_file(path)) return false;
  CheckpointHeader header{.magic = {}};
  std::ifstream(path, std::ios::binary).read(header.magic.data(), header.magic.size());
  return header.magic == CheckpointHeader{}.magic || fs::is_empty(path);
}

}  // namespace

void SectionWriter::write(std::string_view name, SectionType type, const void* values) {
  const SectionHeader header{
      name.size(), {type.kind, static_cast<char>('0' + type.width)}, type.rows, type.cols};
  append(&header, sizeof header);
  append(name.data(), name.size());
  append(values, type.bytes());
}

void SectionWriter::append(const void* bytes, std::uint64_t count) {
  if (file_ < 0) {
    offset_ += padded(count);
    return;
  }
  for (std::span rest(static_cast<const std::byte*>(bytes), count); !rest.empty();) {
    if (buffer_.size() == buffer_bytes) flush();
    const auto taken = rest.first(std::min<std::size_t>(rest.size(), buffer_bytes - buffer_.size()));
    buffer_.insert(buffer_.end(), taken.begin(), taken.end());
    rest = rest.subspan(taken.size());
  }
  buffer_.resize(padded(buffer_.size()));
}

void SectionWriter::flush() {
  checksum_ += checksum(buffer_, offset_ / word_bytes);
  write_at(file_, offset_, buffer_);
  offset_ += buffer_.size();
  buffer_.clear();
}

std::uint64_t SectionWriter::finish() {
  flush();
  return checksum_;
}

bool check_checkpoint_path(const fs::path& path, const Communicator& ranks) {
  require(std::endian::native == std::endian::little, "checkpoints need a little-endian processor");
  const auto together = [&](const auto& work) {
    fail_together(ranks, [&] {
      try {
        work();
      } catch (const std::system_error& error) {
        refuse("the checkpoint ", path.string(), " cannot be written: ", error.code().message(),
               ". Name a file in a folder that exists and can be written",
               ranks.size() > 1 ? ", on a file system that all ranks share" : "");
      }
    });
  };
  bool exists = false;
  together([&] {
    if (ranks.rank() != 0) return;
    exists = fs::exists(path);
    require(exists ? may_be_replaced(path) : path.has_filename(), path.string(),
            " is not a checkpoint of madmm, or a damaged one, and was left as it is. Name another file");
    StagingFile::remove_abandoned(path);
  });
  const SharedStagingFile trial(path, ranks, together);
  return max_over(ranks, vote(exists)) > 0;
}

void write_checkpoint(const fs::path& path, const Communicator& ranks,
                      const std::function<void(SectionWriter&)>& list) {
  const auto together = [&](const auto& work) {
    fail_together(ranks, [&] {
      try {
        work();
      } catch (const std::system_error& error) {
        throw std::system_error(error.code(), "cannot write the checkpoint " + path.string());
      }
    });
  };
  SectionWriter counter;
  together([&] { list(counter); });
  const std::vector<double> lengths = from_each_rank(ranks, static_cast<double>(counter.end()));
  const auto start_of = [&](int rank) {
    return static_cast<std::uint64_t>(
        std::accumulate(lengths.begin(), lengths.begin() + rank, double{sizeof(CheckpointHeader)}));
  };

  SharedStagingFile shared(path, ranks, together);
  std::uint64_t share = 0;
  together([&] {
    SectionWriter writer(shared.file(), start_of(ranks.rank()));
    list(writer);
    share = writer.finish();
    if (!shared.staging) sync_to_disk(shared.file());
  });
  const CheckpointHeader header{.length = start_of(ranks.size()), .checksum = total_checksum(share, ranks)};
  together([&] {
    if (shared.staging) shared.staging->commit(header);
  });
}

}  // namespace madmm
