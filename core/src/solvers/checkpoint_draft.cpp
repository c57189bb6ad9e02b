#include "solvers/checkpoint_draft.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

namespace madmm {
namespace {

namespace fs = std::filesystem;

fs::path beside(const fs::path& target) {
  return target.parent_path() / ('.' + target.filename().string() + ".madmm-partial");
}

}  // namespace

Draft::Draft(const fs::path& checkpoint) : target_(fs::weakly_canonical(fs::absolute(checkpoint))) {
  do {
    file_ = OpenFile(open(beside(target_).c_str(), O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0666));
    succeed(file_ >= 0);
    flock(file_, LOCK_EX);  // A file system without locks is let be.
  } while (!is_still_there());
  succeed(ftruncate(file_, 0) == 0);
}

Draft::~Draft() {
  if (!committed_) unlink(beside(target_).c_str());
}

OpenFile Draft::join(const fs::path& checkpoint) {
  OpenFile file(open(beside(fs::weakly_canonical(fs::absolute(checkpoint))).c_str(), O_WRONLY | O_CLOEXEC));
  succeed(file >= 0);
  return file;
}

void Draft::commit(const CheckpointHeader& header) {
  write_at(file_, 0, std::as_bytes(std::span(&header, 1)));
  sync_to_disk(file_);
  fs::rename(beside(target_), target_);
  committed_ = true;
  const OpenFile folder(open(target_.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (folder >= 0) sync_to_disk(folder);
}

// The run that held the lock may have renamed the file.
bool Draft::is_still_there() const {
  struct stat held {};
  struct stat named {};
  succeed(fstat(file_, &held) == 0);
  return stat(beside(target_).c_str(), &named) == 0 && named.st_ino == held.st_ino;
}

}  // namespace madmm
