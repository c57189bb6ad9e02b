#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <span>
#include <vector>

#include "base/huge_pages.hpp"
#include "kernels/shrink.hpp"
#include "kernels/tiles.hpp"
#include "linalg/halo.hpp"
#include "problems/modes/windows.hpp"

namespace madmm {

/// Passes over a packed block on one level, with the products that keep its modes orthogonal. A tile's small
/// Gram matrix is added to the pairs of its owners, and a product with a k×k matrix gathers its factor from
/// them, so it is cut to the windows. No result depends on the number of threads. Where ranks divide the
/// rows, the sums are this rank's share.
///
/// Only a few modes are not zero on any one tile. X̃ stands for X in those columns, and zero in the rest. It
/// tends to X as X tends to Z, so with X̃ for one factor of a product the iteration keeps its fixed points.
/// While `sparse` is false, X̃ is X.
class Packing {
 public:
  /// A tile is a run of rows that stays in cache, and lies within one patch.
  struct Tile {
    Rows rows;
    int patch;
    int part;  // A part is a run of tiles of one patch that add to one Gram block.
    int number;
  };

  /// `patch_starts` are those of this level. Global windows do not need them.
  Packing(SharedWindows windows, std::span<const int> patch_starts, Index rows);

  const Windows& windows() const { return *windows_; }
  const SharedWindows& shared_windows() const { return windows_; }
  std::span<const Tile> tiles() const { return tiles_; }

  /// Calls body(tile, sums) for every tile, on all threads. It adds to `Count` sums, whose totals are
  /// returned.
  template <std::size_t Count, class Body>
  std::array<double, Count> sum_over_tiles(const Body& body) {
    static_assert(Count <= most_sums);
    for_each_task(std::ssize(task_sums_), [&](Index task) {
      std::array<double, Count> sums{};
      for (int tile = task_starts_[task]; tile < task_starts_[task + 1]; ++tile) body(tiles_[tile], sums);
      std::copy(sums.begin(), sums.end(), task_sums_[task].begin());
    });
    std::array<double, Count> totals{};
    for (const auto& sums : task_sums_) {
      for (std::size_t i = 0; i < Count; ++i) totals[i] += sums[i];
    }
    return totals;
  }
  template <class Body>
  void for_each(const Body& body) const {
    for_each_task(std::ssize(task_sums_), [&](Index task) {
      for (int tile = task_starts_[task]; tile < task_starts_[task + 1]; ++tile) body(tiles_[tile]);
    });
  }

  // These take one tile, with those rows of each block, and run on the calling thread.

  /// Notes in which columns V exceeds its thresholds, so that Z is not zero.
  void find_active(const Tile& tile, Block<const double> v, kernels::Thresholds thresholds);
  std::span<const int> active(const Tile& tile) const {
    return std::span(active_columns_).subspan(tile.number * windows_->width(), active_counts_[tile.number]);
  }
  /// Sets out ← out + X̃ · pairs.
  void multiply_add(const Tile& tile, Block<const double> x, const Vector& pairs, Block<double> out) const;
  /// Adds X̃ᵀb to what take_gram() returns.
  void add_gram(const Tile& tile, Block<const double> x, Block<const double> b);
  /// Adds XᵀX − (X − X̃)ᵀ(X − X̃) to what take_self_gram() returns. It leaves x as it was.
  void add_self_gram(const Tile& tile, Block<double> x);

  /// These give the symmetric part of the sum over the last pass, in the rows of `modes`, and zero in the
  /// rest.
  void take_gram(std::span<const int> modes, Vector& pairs) { take_sum(0.5, modes, pairs); }
  void take_self_gram(std::span<const int> modes, Vector& pairs);

  /// Returns the values value_of(row, entry) of a block that are not zero, with a column for each mode.
  template <class ValueOf>
  Csr unpacked(const Matrix& block, const ValueOf& value_of) const;
  /// Packs modes into a block, and drops the entries outside the windows.
  Matrix packed(const Csr& modes) const;

  /// Moves a block into other windows, and zeroes the entries that these gain.
  template <class Dense>
  void move_into(const Windows& next, Dense& block) const;

  bool sparse = false;

 private:
  static constexpr std::size_t most_sums = 12;

  std::span<const int> counted_columns(const Tile& tile) const {
    return sparse ? active(tile) : all_columns_;
  }
  Block<double> gram_block(const Tile& tile);
  void take_sum(double factor, std::span<const int> modes, Vector& pairs);
  void collect_blocks();

  SharedWindows windows_;
  std::vector<Tile> tiles_;
  std::vector<int> task_starts_;  // These index the tiles. A task takes whole parts.
  std::vector<std::array<double, most_sums>> task_sums_;

  std::vector<int> all_columns_;
  std::vector<int> active_counts_;
  std::vector<int> active_columns_;  // Each tile has room for all columns.

  std::vector<int> patch_of_part_;
  Matrix blocks_;                  // The Gram blocks of the parts stand one under the other.
  std::vector<char> row_is_used_;  // This marks the rows of those blocks that the current pass has added to.
  Vector block_sum_;
};

template <class ValueOf>
Csr Packing::unpacked(const Matrix& block, const ValueOf& value_of) const {
  const auto for_each_nonzero = [&](const Tile& tile, Index i, const auto& visit) {
    for (Index a = 0; a < block.cols(); ++a) {
      if (const double value = value_of(i, block(i, a)); value != 0)
        visit(windows_->owners(tile.patch)[a], value);
    }
  };
  std::vector<Index> first_entry(tiles_.size() + 1);
  for_each([&](const Tile& tile) {
    Index entries = 0;
    for (Index i = tile.rows.begin; i < tile.rows.end; ++i)
      for_each_nonzero(tile, i, [&](int /*mode*/, double /*value*/) { ++entries; });
    first_entry[tile.number + 1] = entries;
  });
  std::partial_sum(first_entry.begin(), first_entry.end(), first_entry.begin());
  Csr modes(block.rows(), windows_->count(), first_entry.back());
  for_each([&](const Tile& tile) {
    auto entry = static_cast<int>(first_entry[tile.number]);
    for (Index i = tile.rows.begin; i < tile.rows.end; ++i) {
      for_each_nonzero(tile, i, [&](int mode, double value) {
        modes.columns[entry] = mode;
        modes.values[entry++] = value;
      });
      modes.starts[i + 1] = entry;
    }
  });
  return modes;
}

template <class Dense>
void Packing::move_into(const Windows& next, Dense& block) const {
  using Scalar = typename Dense::Scalar;
  const Index width = block.cols();
  Dense wider = next.width() == width ? Dense() : on_huge_pages<Dense>(block.rows(), next.width());
  Dense& target = next.width() == width ? block : wider;
  for_each([&](const Tile& tile) {
    const int* const owners = next.owners(tile.patch);
    if (&target == &block && std::equal(owners, owners + width, windows_->owners(tile.patch))) return;
    const Block<Scalar> before = tile_scratch<Scalar>(tile.rows, width);
    std::copy_n(&block(tile.rows.begin, 0), before.rows * width, before.data);
    for (Index a = 0; a < next.width(); ++a) {
      const bool kept = windows_->holds(owners[a], tile.patch);
      const int source = windows_->column(owners[a]);
      if (kept && source == a && &target == &block) continue;
      for (Index i = 0; i < before.rows; ++i)
        target(tile.rows.begin + i, a) = kept ? before.row(i)[source] : 0;
    }
  });
  if (&target != &block) block = std::move(wider);
}

/// The k×k matrices on a level whose rows are divided. A rank needs only the rows of the modes whose windows
/// reach its patches, and only the ranks that such a window reaches add to that row. So an iteration sums
/// among neighbours, whatever k is. With a column for each mode, those are all ranks.
class PairHalo {
 public:
  /// The arguments must outlive this object.
  PairHalo(const Windows& windows, const Patches& patches, const Communicator& ranks);

  const Communicator& ranks() const { return ranks_; }
  /// Says whether this rank follows only some of the modes.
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
  Index ghosts_before_ = 0;  // So many ghosts come from lower ranks.
  std::vector<Index> ghost_starts_{0};
  Vector ghosts_, total_;
};

}  // namespace madmm
