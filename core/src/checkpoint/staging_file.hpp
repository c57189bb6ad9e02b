#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>

#include <madmm/communicator.hpp>

#include "checkpoint/file.hpp"

namespace madmm {

/// The next checkpoint while it is written: a hidden file beside the last, locked while its run lives.
///
/// Each staging file has a name of its own. A client of a shared file system caches the lookup of a name for
/// up to a minute (nfs(5)), so under a name that recurs a rank on another node could open the previous
/// staging file, which is the checkpoint by then.
class StagingFile {
 public:
  explicit StagingFile(const std::filesystem::path& checkpoint);
  StagingFile(const StagingFile&) = delete;
  StagingFile& operator=(const StagingFile&) = delete;
  ~StagingFile();

  /// Opens the staging file on another rank. It fails unless the file begins with the token that its maker
  /// wrote.
  static OpenFile join(const std::filesystem::path& checkpoint, std::uint64_t token);

  /// Removes the staging files of runs that were killed.
  static void remove_abandoned(const std::filesystem::path& checkpoint);

  /// Returns a random number, which is in the name too.
  std::uint64_t token() const { return token_; }
  int file() const { return file_; }

  /// Puts the staging file in the place of the checkpoint, durably and at one stroke.
  void commit(const CheckpointHeader& header);

 private:
  std::filesystem::path target_;
  std::uint64_t token_ = 0;
  OpenFile file_;
  bool committed_ = false;
};

/// A staging file that all ranks have open. together(work) runs the work, and fails on all ranks or none.
struct SharedStagingFile {
  template <class Step>
  SharedStagingFile(const std::filesystem::path& path, const Communicator& ranks, const Step& together) {
    std::uint64_t token = 0;
    together([&] {
      if (ranks.rank() != 0) return;
      token = staging.emplace(path).token();
      if (ranks.size() > 1) sync_to_disk(staging->file());
    });
    ranks.broadcast(std::as_writable_bytes(std::span(&token, 1)), 0);
    together([&] {
      if (ranks.rank() != 0) joined = StagingFile::join(path, token);
    });
  }

  int file() const { return staging ? staging->file() : int{joined}; }

  std::optional<StagingFile> staging;  // Rank 0 has this.
  OpenFile joined;                     // The other ranks have this.
};

}  // namespace madmm
