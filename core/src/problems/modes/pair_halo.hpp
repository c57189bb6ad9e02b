#pragma once

#include <span>
#include <vector>

#include "linalg/halo.hpp"
#include "problems/modes/problem.hpp"

namespace madmm {

/// The k×k matrices on a level whose rows are divided. A rank needs only the rows of the modes whose windows
/// reach its patches, and only the ranks that such a window reaches add to that row. So an iteration sums
/// among neighbours, whatever k is. With a column for each mode, those are all ranks.
class PairHalo {
 public:
  /// The arguments must outlive this object.
  PairHalo(const Windows& windows, const Patches& patches, const Communicator& ranks);

  const Communicator& ranks() const { return ranks_; }
  /// Whether this rank follows only some of the modes.
  bool is_partial() const { return is_partial_; }
  std::span<const int> modes() const { return modes_; }

  /// Sums the rows of those modes over the ranks. All that follow a mode get the same bits.
  void sum(Vector& pairs);

  /// Gives every rank all of a matrix of which each knows the pairs that meet on its patches.
  void complete(Vector& pairs) const;

 private:
  const Windows& windows_;
  const Communicator& ranks_;
  bool is_partial_;
  std::span<const int> patches_;
  std::vector<int> modes_;
  Halo halo_;
  std::vector<int> mode_of_ghost_;
  Index ghosts_before_ = 0;  // From lower ranks.
  std::vector<Index> ghost_starts_{0};
  Vector ghosts_, total_;
};

}  // namespace madmm
