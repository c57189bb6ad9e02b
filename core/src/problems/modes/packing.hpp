#pragma once

#include <algorithm>
#include <array>
#include <numeric>
#include <span>
#include <vector>

#include "base/huge_pages.hpp"
#include "kernels/shrink.hpp"
#include "kernels/tiles.hpp"
#include "problems/modes/windows.hpp"

namespace madmm {

/// Passes over a packed block on one level, with the products that keep its modes orthogonal. A tile's small
/// Gram matrix is added to the pairs of its owners, and a product with a k×k matrix gathers its factor from
/// them, so it is cut to the windows. No result depends on the number of threads. Where ranks divide
/// the rows, the sums are this rank's share.
///
/// Only a few modes are not zero on any one tile. X̃ stands for X in those columns, and zero in the rest. It
/// tends to X as X tends to Z, so with X̃ for one factor of a product the iteration keeps its fixed points.
/// While `sparse` is false, X̃ is X.
class Packing {
 public:
  /// Rows that stay in cache, and lie within one patch.
  struct Tile {
    Rows rows;
    int patch;
    int part;  // Consecutive tiles of a patch that add to one Gram block.
    int number;
  };

  /// `patch_starts` are those of this level. Whole windows do not need them.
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
  /// out ← out + X̃ · pairs
  void multiply_add(const Tile& tile, Block<const double> x, const Vector& pairs, Block<double> out) const;
  /// Adds X̃ᵀb to what take_gram() returns.
  void add_gram(const Tile& tile, Block<const double> x, Block<const double> b);
  /// Adds XᵀX − (X − X̃)ᵀ(X − X̃) to what take_self_gram() returns. It leaves x as it was.
  void add_self_gram(const Tile& tile, Block<double> x);

  /// The symmetric part of the sum over the last pass, in the rows of some modes, and zero in the rest.
  void take_gram(std::span<const int> modes, Vector& pairs) { take_sum(0.5, modes, pairs); }
  void take_self_gram(std::span<const int> modes, Vector& pairs);

  /// The entries of a block for which value_of(row, entry) is not zero, with a column for each mode.
  template <class ValueOf>
  Csr unpacked(const Matrix& block, const ValueOf& value_of) const;
  /// The reverse, which drops the entries outside the windows.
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
  std::vector<int> task_starts_;  // Among the tiles. A task takes whole parts.
  std::vector<std::array<double, most_sums>> task_sums_;

  std::vector<int> all_columns_;
  std::vector<int> active_counts_;
  std::vector<int> active_columns_;  // With room for all on each tile.

  std::vector<int> patch_of_part_;
  Matrix blocks_;                  // The Gram block of each part, one under the other.
  std::vector<char> row_is_used_;  // Of those blocks, in the current pass.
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

}  // namespace madmm
