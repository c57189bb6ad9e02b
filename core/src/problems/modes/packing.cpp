#include "problems/modes/packing.hpp"

#include <algorithm>
#include <utility>

#include "base/lists.hpp"
#include "kernels/dense.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {

Packing::Packing(SharedWindows windows, std::span<const int> patch_starts, Index rows)
    : windows_(std::move(windows)), all_columns_(numbers_below(windows_->width())) {
  constexpr Index most_tasks = 512;
  const Index width = windows_->width();
  const Index tile_rows = std::max<Index>(Tiling::tile_values / width / strip_rows, 1) * strip_rows;
  // A part has many times the rows of its Gram block, and is worth a thread's while.
  const Index part_rows = std::max({32 * width, 4 * tile_rows, rows / most_tasks}) / tile_rows * tile_rows;
  const std::array whole{0, static_cast<int>(rows)};
  if (windows_->are_global()) patch_starts = whole;

  for (Index patch = 0, task_end = 0; patch + 1 < std::ssize(patch_starts); ++patch) {
    const Index end = patch_starts[patch + 1];
    for (Index top = patch_starts[patch]; top < end; top += part_rows) {
      if (top >= task_end) {
        task_starts_.push_back(static_cast<int>(tiles_.size()));
        task_end = top + part_rows;
      }
      const auto part = static_cast<int>(patch_of_part_.size());
      patch_of_part_.push_back(static_cast<int>(patch));
      for (Index first = top; first < std::min(top + part_rows, end); first += tile_rows) {
        tiles_.push_back({{first, std::min(first + tile_rows, end)},
                          static_cast<int>(patch),
                          part,
                          static_cast<int>(tiles_.size())});
      }
    }
  }
  task_sums_.resize(task_starts_.size());
  task_starts_.push_back(static_cast<int>(tiles_.size()));
  active_counts_.resize(tiles_.size());
  active_columns_.resize(tiles_.size() * width);
  blocks_.resize(std::ssize(patch_of_part_) * width, width);
  row_is_used_.resize(blocks_.rows());
  block_sum_.resize(windows_->pairs());
}

void Packing::find_active(const Tile& tile, Block<const double> v, kernels::Thresholds thresholds) {
  if (windows_->count() < tuning::fewest_sparse_modes) return;
  active_counts_[tile.number] =
      kernels::find_active_columns(v, thresholds, &active_columns_[tile.number * v.cols]);
}

void Packing::multiply_add(const Tile& tile, Block<const double> x, const Vector& pairs,
                           Block<double> out) const {
  const Index width = windows_->width();
  Block<const double> factor(pairs.data(), width, width);
  if (!windows_->are_global()) {
    thread_local std::vector<double> gathered;
    gathered.resize(std::max<Index>(std::ssize(gathered), width * width));
    const double* const values = pairs.data();
    for (const Index a : counted_columns(tile)) {
      const int* const slots = windows_->pairs_of(tile.patch, a);
      double* const row = &gathered[a * width];
      for (Index b = 0; b < width; ++b) row[b] = values[slots[b]];
    }
    factor.data = gathered.data();
  }
  sparse ? kernels::multiply_add(x, active(tile), factor, out) : kernels::multiply_add(x, factor, out);
}

// A row is cleared when it is first used, so the others never reach the cache.
Block<double> Packing::gram_block(const Tile& tile) {
  const Index top = tile.part * windows_->width();
  for (const int a : counted_columns(tile)) {
    if (std::exchange(row_is_used_[top + a], 1) == 0) blocks_.row(top + a).setZero();
  }
  return blocks_.middleRows(top, windows_->width());
}

void Packing::add_gram(const Tile& tile, Block<const double> x, Block<const double> b) {
  sparse ? kernels::add_gram(x, active(tile), b, gram_block(tile))
         : kernels::add_gram(x, b, gram_block(tile));
}

// The result is 2(S + Sᵀ) for S = (X̃/2)ᵀ(X − X̃/2), and halving and doubling are exact.
void Packing::add_self_gram(const Tile& tile, Block<double> x) {
  if (!sparse) return kernels::add_symmetric_gram(x, gram_block(tile));
  const auto scale = [&](double factor) {
    for (const int a : active(tile)) {
      for (Index i = 0; i < x.rows; ++i) x.row(i)[a] *= factor;
    }
  };
  scale(0.5);
  add_gram(tile, x, x);
  scale(2);
}

// A mode has one column, so the columns are summed side by side, each in the order of the parts.
void Packing::collect_blocks() {
  const Index width = windows_->width();
  const Index parts = std::ssize(patch_of_part_);
  const Index teams =
      blocks_.size() < 16 * Tiling::tile_values ? 1 : std::min<Index>(omp_get_max_threads(), width);
  block_sum_.setZero();
  for_each_task(teams, [&](Index team) {
    for (Index part = 0; part < parts; ++part) {
      for (Index a = width * team / teams; a < width * (team + 1) / teams; ++a) {
        if (row_is_used_[part * width + a] == 0) continue;
        const int* const slots = windows_->pairs_of(patch_of_part_[part], a);
        const double* const row = &blocks_(part * width + a, 0);
        double* const sums = block_sum_.data();
        for (Index b = 0; b < width; ++b) sums[slots[b]] += row[b];
      }
    }
  });
  std::fill(row_is_used_.begin(), row_is_used_.end(), 0);
}

void Packing::take_sum(double factor, std::span<const int> modes, Vector& pairs) {
  collect_blocks();
  pairs.setZero(windows_->pairs());
  windows_->for_each_pair(modes, [&](Index /*i*/, Index /*j*/, int pair) {
    pairs[pair] = factor * (block_sum_[pair] + block_sum_[windows_->mirror(pair)]);
  });
}

void Packing::take_self_gram(std::span<const int> modes, Vector& pairs) {
  if (sparse) return take_sum(2, modes, pairs);
  collect_blocks();
  pairs.setZero(windows_->pairs());
  windows_->for_each_pair(modes, [&](Index i, Index j, int pair) {
    pairs[pair] = block_sum_[windows_->column(i) <= windows_->column(j) ? pair : windows_->mirror(pair)];
  });
}

Matrix Packing::packed(const Csr& modes) const {
  auto block = on_huge_pages<Matrix>(modes.rows(), windows_->width());
  for_each([&](const Tile& tile) {
    rows_of(block, tile.rows).setZero();
    for (Index i = tile.rows.begin; i < tile.rows.end; ++i) {
      for_each_entry(modes.view(), i, [&](int mode, double value) {
        if (windows_->holds(mode, tile.patch)) block(i, windows_->column(mode)) = value;
      });
    }
  });
  return block;
}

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
      is_partial_(ranks.size() > 1 && !windows.are_global()),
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
