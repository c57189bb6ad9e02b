#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "checkpoint/pauses.hpp"
#include "problems/modes/coarse_to_fine.hpp"

namespace madmm {

/// The choices that take many solves on the coarse levels. What each solve found is noted in the checkpoint,
/// so a resumed search replays the notes and goes on where they end. All ranks make each call.
class Search {
 public:
  /// It must outlive the last save of the checkpoint.
  Search(const CoarseToFine& coarse, const RunContext& run, Checkpointer& checkpoint);
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;

  /// A μ at which the modes cover about this share of the mass, on average.
  double mu_for_support(double share);

  /// The most promising of `count` starts, which are shared among the ranks and their threads.
  CoarseToFine::Start best_start(double mu, int count, std::uint64_t seed);

  /// Why the search was broken off, if it was. Its choices are then the best so far.
  std::optional<StopReason> stop() const { return pauses_.stop(); }

 private:
  double trial_support(std::size_t trial, std::size_t depth, double mu);
  void play_round(std::size_t depth, double mu, std::span<const CoarseToFine::Start> field,
                  std::span<double> objectives);

  const CoarseToFine& coarse_;
  const Communicator& ranks_;
  Pauses pauses_;
  std::vector<double> supports_;    // Of the trials of μ.
  std::vector<double> objectives_;  // Of the starts, round after round. NaN where not yet solved.
};

}  // namespace madmm
