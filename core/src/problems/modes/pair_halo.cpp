#include "problems/modes/pair_halo.hpp"

#include <algorithm>
#include <utility>

#include "base/lists.hpp"

namespace madmm {
namespace {

std::vector<int> modes_on(const Windows& windows, std::span<const int> patches) {
  std::vector<int> modes;
  for (const int patch : patches)
    modes.insert(modes.end(), windows.owners(patch), windows.owners(patch) + windows.width());
  std::ranges::sort(modes);
  modes.erase(std::unique(modes.begin(), modes.end()), modes.end());
  return modes;
}

}  // namespace

PairHalo::PairHalo(const Windows& windows, const Patches& patches, const Communicator& ranks)
    : windows_(windows),
      ranks_(ranks),
      is_partial_(ranks.size() > 1 && !windows.are_whole()),
      patches_(is_partial_ ? patches.of_rank(ranks.rank()) : std::span<const int>()),
      modes_(is_partial_ ? modes_on(windows, patches_) : numbers_below(windows.count())) {
  if (!is_partial_) return;
  std::vector<Halo::Partner> readers;
  std::vector<Halo::Partner> owners;
  for (int rank = 0; rank < ranks.size(); ++rank) {
    if (rank == ranks.rank()) {
      ghosts_before_ = std::ssize(mode_of_ghost_);
      continue;
    }
    readers.push_back({rank, {}});
    owners.push_back({rank, {}});
    std::ranges::set_intersection(modes_, modes_on(windows, patches.of_rank(rank)),
                                  std::back_inserter(readers.back().items));
    for (const int mode : readers.back().items) {
      owners.back().items.push_back(static_cast<int>(mode_of_ghost_.size()));
      mode_of_ghost_.push_back(mode);
      ghost_starts_.push_back(ghost_starts_.back() + windows.row(mode).size());
    }
  }
  halo_ = {ranks, std::move(readers), std::move(owners)};
  ghosts_.resize(ghost_starts_.back());
  total_.resize(windows.pairs());
}

// The shares are added in the order of the ranks.
void PairHalo::sum(Vector& pairs) {
  if (!is_partial_) return ranks_.sum(entries_of(pairs));
  const auto row_of = [&](Vector& matrix, Index mode) { return rows_of(matrix, windows_.row(mode)); };
  const auto ghost_row = [&](Index ghost) {
    return rows_of(ghosts_, {ghost_starts_[ghost], ghost_starts_[ghost + 1]});
  };
  const auto as_span = [](auto row) { return std::span(row.data(), row.size()); };
  halo_.exchange([&](Index mode) { return as_span(row_of(pairs, mode)); },
                 [&](Index ghost) { return as_span(ghost_row(ghost)); });
  for (const int mode : modes_) row_of(total_, mode).setZero();
  for (Index ghost = 0; ghost < ghosts_before_; ++ghost)
    row_of(total_, mode_of_ghost_[ghost]) += ghost_row(ghost);
  for (const int mode : modes_) row_of(pairs, mode) += row_of(total_, mode);
  for (Index ghost = ghosts_before_; ghost < halo_.ghosts(); ++ghost)
    row_of(pairs, mode_of_ghost_[ghost]) += ghost_row(ghost);
}

void PairHalo::complete(Vector& pairs) const {
  if (!is_partial_) return;
  struct Known {
    Index pair;
    double value;
  };
  std::vector<Known> known;
  std::vector<char> is_listed(windows_.pairs());
  for (const int patch : patches_) {
    for (const int pair : std::span(windows_.pairs_of(patch, 0), windows_.width() * windows_.width())) {
      if (std::exchange(is_listed[pair], 1) == 0) known.push_back({pair, pairs[pair]});
    }
  }
  for (const auto& [pair, value] : concatenated<Known>(ranks_, known)) pairs[pair] = value;
}

}  // namespace madmm
