#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "checkpoint/pauses.hpp"
#include "problems/modes/coarse_to_fine.hpp"

namespace madmm {

/// Chooses among starts on the coarse levels. What each solve found is noted in the checkpoint, so a resumed
/// tournament replays the notes and goes on where they end. All ranks make each call.
class Tournament {
 public:
  /// It must outlive the last save of the checkpoint.
  Tournament(const CoarseToFine& coarse, const RunContext& run, Checkpointer& checkpoint);
  Tournament(const Tournament&) = delete;
  Tournament& operator=(const Tournament&) = delete;

  /// The most promising of `count` starts, which are shared among the ranks and their threads.
  StartSeed best_start(double mu, int count, std::uint64_t seed);

  /// Why it was broken off, if it was. Its choice is then the best so far.
  std::optional<StopReason> stop() const { return pauses_.stop(); }

 private:
  void play_round(std::size_t depth, double mu, std::span<const StartSeed> field,
                  std::span<double> objectives);

  const CoarseToFine& coarse_;
  const Communicator& ranks_;
  Pauses pauses_;
  std::vector<double> objectives_;  // Of the starts, round after round. NaN where not yet solved.
};

}  // namespace madmm
