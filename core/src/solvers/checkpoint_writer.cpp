#include "solvers/checkpoint_writer.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cerrno>
#include <fstream>
#include <numeric>
#include <optional>
#include <system_error>

#include "base/collective.hpp"
#include "base/require.hpp"

namespace madmm {
namespace {

namespace fs = std::filesystem;

constexpr std::uint64_t buffer_bytes = 1 << 20;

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

/// Some file systems cannot sync, and say so with EINVAL.
void sync_to_disk(int file) { succeed(fsync(file) == 0 || errno == EINVAL); }

/// The next checkpoint while it is written: a hidden file beside the last. Its name is fixed, so that a run
/// clears up after one that was killed, and it is locked, so that two runs cannot both write into it.
class Draft {
 public:
  explicit Draft(const fs::path& checkpoint) : target_(fs::weakly_canonical(fs::absolute(checkpoint))) {
    do {
      file_ = Descriptor(open(beside(target_).c_str(), O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666));
      succeed(file_ >= 0);
      flock(file_, LOCK_EX);  // A file system without locks is let be.
    } while (!is_still_there());
    succeed(ftruncate(file_, 0) == 0);
  }
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft() {
    if (!committed_) unlink(beside(target_).c_str());
  }

  /// For the other ranks.
  static Descriptor join(const fs::path& checkpoint) {
    Descriptor file(
        open(beside(fs::weakly_canonical(fs::absolute(checkpoint))).c_str(), O_WRONLY | O_CLOEXEC));
    succeed(file >= 0);
    return file;
  }

  int file() const { return file_; }

  void commit(const CheckpointHeader& header) {
    write_at(file_, 0, std::as_bytes(std::span(&header, 1)));
    sync_to_disk(file_);
    fs::rename(beside(target_), target_);
    committed_ = true;
    const Descriptor folder(open(target_.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (folder >= 0) sync_to_disk(folder);
  }

 private:
  static fs::path beside(const fs::path& target) {
    return target.parent_path() / ('.' + target.filename().string() + ".madmm-partial");
  }

  /// The run that held the lock may have renamed the file.
  bool is_still_there() const {
    struct stat held {};
    struct stat named {};
    succeed(fstat(file_, &held) == 0);
    return stat(beside(target_).c_str(), &named) == 0 && named.st_ino == held.st_ino;
  }

  fs::path target_;
  Descriptor file_;
  bool committed_ = false;
};

/// A draft that all ranks have open.
struct SharedDraft {
  template <class Step>
  SharedDraft(const fs::path& path, const Communicator& ranks, const Step& together) {
    together([&] {
      if (ranks.rank() == 0) draft.emplace(path);
    });
    together([&] {
      if (ranks.rank() != 0) joined = Draft::join(path);
    });
  }

  int file() const { return draft ? draft->file() : int{joined}; }

  std::optional<Draft> draft;  // On rank 0.
  Descriptor joined;           // On the others.
};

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
  });
  const SharedDraft trial(path, ranks, together);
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

  SharedDraft shared(path, ranks, together);
  std::uint64_t share = 0;
  together([&] {
    SectionWriter writer(shared.file(), start_of(ranks.rank()));
    list(writer);
    share = writer.finish();
    if (!shared.draft) sync_to_disk(shared.file());
  });
  const CheckpointHeader header{.length = start_of(ranks.size()), .checksum = total_checksum(share, ranks)};
  together([&] {
    if (shared.draft) shared.draft->commit(header);
  });
}

}  // namespace madmm
