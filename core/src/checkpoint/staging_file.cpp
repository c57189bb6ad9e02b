#include "checkpoint/staging_file.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>
#include <iomanip>
#include <random>
#include <system_error>

#include "base/require.hpp"

namespace madmm {
namespace {

namespace fs = std::filesystem;

constexpr int token_digits = 16;

fs::path resolved(const fs::path& checkpoint) { return fs::weakly_canonical(fs::absolute(checkpoint)); }

/// Returns how the names of a checkpoint's staging files begin. Release 0.1 used this name alone.
std::string staging_stem(const fs::path& target) {
  return '.' + target.filename().string() + ".madmm-partial";
}

fs::path draft_path(const fs::path& target, std::uint64_t token) {
  return target.parent_path() /
         concat(staging_stem(target), '-', std::hex, std::setfill('0'), std::setw(token_digits), token);
}

}  // namespace

StagingFile::StagingFile(const fs::path& checkpoint) : target_(resolved(checkpoint)) {
  std::random_device entropy;
  // Until it is locked, another run may take the file for an abandoned one.
  do {
    token_ = std::uint64_t{entropy()} << 32 | entropy();
    file_ = OpenFile(open(draft_path(target_, token_).c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
    succeed(file_ >= 0);
    flock(file_, LOCK_EX);  // A file system without locks does without.
  } while (!fs::exists(draft_path(target_, token_)));
  try {
    write_at(file_, 0, std::as_bytes(std::span(&token_, 1)));
  } catch (const std::system_error&) {
    unlink(draft_path(target_, token_).c_str());
    throw;
  }
}

StagingFile::~StagingFile() {
  if (!committed_) unlink(draft_path(target_, token_).c_str());
}

OpenFile StagingFile::join(const fs::path& checkpoint, std::uint64_t token) {
  OpenFile file(open(draft_path(resolved(checkpoint), token).c_str(), O_RDWR | O_CLOEXEC));
  succeed(file >= 0);
  std::uint64_t found = 0;
  if (pread(file, &found, sizeof found, 0) != sizeof found || found != token)
    throw std::system_error(ESTALE, std::generic_category());
  return file;
}

void StagingFile::remove_abandoned(const fs::path& checkpoint) {
  const fs::path target = resolved(checkpoint);
  const std::string stem = staging_stem(target);
  std::error_code unlisted;  // A folder that cannot be listed may still be written.
  for (const fs::directory_entry& entry : fs::directory_iterator(target.parent_path(), unlisted)) {
    const std::string name = entry.path().filename();
    if (name != stem && !(name.starts_with(stem + '-') && name.size() == stem.size() + 1 + token_digits))
      continue;
    const OpenFile file(open(entry.path().c_str(), O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
    if (file >= 0 && (flock(file, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK))
      unlink(entry.path().c_str());
  }
}

void StagingFile::commit(const CheckpointHeader& header) {
  write_at(file_, 0, std::as_bytes(std::span(&header, 1)));
  sync_to_disk(file_);
  fs::rename(draft_path(target_, token_), target_);
  committed_ = true;
  const OpenFile folder(open(target_.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (folder >= 0) sync_to_disk(folder);
}

}  // namespace madmm
