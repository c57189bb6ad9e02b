#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <vector>

#include "base/collective.hpp"
#include "linalg/divided_rows.hpp"

// These assemble a divided matrix from entries that arise on any rank. All ranks make each call.

namespace madmm {

struct MatrixEntry {
  std::int64_t row, column;
  double value;
};

/// Returns the first row of each rank where they have equal runs, and the number of all rows last.
std::vector<std::int64_t> even_runs(std::int64_t rows, int ranks);

/// Returns what arrives when each rank calls post(source, send) for each of its sources, and that calls
/// send(rank, item) at will. Items travel in batches, so only those that have arrived take memory.
template <class Item, class Post>
std::deque<Item> routed(const Communicator& ranks, Index sources, const Post& post) {
  constexpr Index batch = 1 << 15;
  std::deque<Item> arrived;
  std::vector<Item> items;
  std::vector<int> readers;
  const auto send = [&](int rank, const Item& item) {
    readers.push_back(rank);
    items.push_back(item);
  };
  const auto most = static_cast<Index>(max_over(ranks, static_cast<double>(sources)));
  for (Index first = 0; first < most; first += batch) {
    items.clear();
    readers.clear();
    for (Index source = first; source < std::min(first + batch, sources); ++source) post(source, send);
    const std::vector<Item> some = Halo::towards(ranks, readers).fetched(items);
    fail_together(ranks, [&] { arrived.insert(arrived.end(), some.begin(), some.end()); });
  }
  return arrived;
}

/// Sums entries that are all in this rank's rows, with ascending columns. It does not communicate.
StoredRows summed_rows(std::deque<MatrixEntry> entries, std::int64_t first, Index rows);

/// Returns this rank's rows, with ascending columns, of the sum of the entries that post(source, add) passes
/// to add(entry) on all ranks.
template <class Post>
StoredRows assembled(const Communicator& ranks, std::span<const std::int64_t> firsts, Index sources,
                     const Post& post) {
  std::deque<MatrixEntry> entries = routed<MatrixEntry>(ranks, sources, [&](Index source, const auto& send) {
    post(source, [&](const MatrixEntry& entry) { send(owner_of(firsts, entry.row), entry); });
  });
  const std::int64_t first = firsts[ranks.rank()];
  return fail_together(
      ranks, [&] { return summed_rows(std::move(entries), first, firsts[ranks.rank() + 1] - first); });
}

/// Takes a matrix with rows for ghosts after this rank's own, adds those to their owners' rows, and drops
/// them.
void sum_at_owners(Matrix& matrix, Index own_rows, const LocalNumbers& rows);
/// Does the same for a sparse matrix whose columns have local numbers too, of which it then takes the border.
Border sum_at_owners(Csr& matrix, Index own_rows, const LocalNumbers& rows, Index own_columns,
                     const LocalNumbers& columns);

}  // namespace madmm
