#pragma once

#include <filesystem>
#include <optional>

#include <madmm/communicator.hpp>

#include "solvers/checkpoint_file.hpp"

namespace madmm {

/// The next checkpoint while it is written: a hidden file beside the last. Its name is fixed, so that a run
/// clears up after one that was killed, and it is locked, so that two runs cannot both write into it.
class Draft {
 public:
  explicit Draft(const std::filesystem::path& checkpoint);
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft();

  /// For the other ranks.
  static OpenFile join(const std::filesystem::path& checkpoint);

  int file() const { return file_; }

  /// Puts the draft in the place of the checkpoint, durably and at one stroke.
  void commit(const CheckpointHeader& header);

 private:
  bool is_still_there() const;

  std::filesystem::path target_;
  OpenFile file_;
  bool committed_ = false;
};

/// A draft that all ranks have open. together(work) runs the work, and fails on all ranks or none.
struct SharedDraft {
  template <class Step>
  SharedDraft(const std::filesystem::path& path, const Communicator& ranks, const Step& together) {
    together([&] {
      if (ranks.rank() == 0) draft.emplace(path);
    });
    together([&] {
      if (ranks.rank() != 0) joined = Draft::join(path);
    });
  }

  int file() const { return draft ? draft->file() : int{joined}; }

  std::optional<Draft> draft;  // On rank 0.
  OpenFile joined;             // On the others.
};

}  // namespace madmm
