#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "base/parallel_for.hpp"
#include "kernels/block.hpp"

// Threading of passes over the rows of tall matrices. A pass is cut into tiles that stay in cache, so kernels
// called one after another on a tile are fused: memory is crossed once. The cuts depend on the sizes alone
// and sums are taken in their order, so no result depends on the number of threads.

namespace madmm {

/// Calls body(task) for the tasks 0, …, count − 1, on all threads. The body must not throw.
template <class Body>
void for_each_task(Index count, const Body& body) {
  if (runs_serially(count)) {
    for (Index task = 0; task < count; ++task) body(task);
    return;
  }
#pragma omp parallel for schedule(static)
  for (Index task = 0; task < count; ++task) body(task);
}

/// Tiles are multiples of this many rows: whole register blocks of 2, 3, 4, 6, 8 or 12.
constexpr Index strip_rows = 24;

/// The cuts of a pass: consecutive tiles form a chunk, which one thread takes whole.
class Tiling {
 public:
  static constexpr Index tile_values = 2048;

  /// `row_work` is about the number of values that the pass touches per row of one matrix.
  Tiling(Index rows, Index row_work, Index most_chunks = 512)
      : rows_(rows),
        tile_rows_(std::max<Index>(tile_values / std::max<Index>(row_work, 1) / strip_rows, 1) * strip_rows),
        tiles_((rows + tile_rows_ - 1) / tile_rows_),
        chunks_(std::clamp<Index>(tiles_ / least_chunk_tiles, 1, most_chunks)) {}

  Index chunks() const { return chunks_; }

  /// Calls body(chunk, rows) for every tile. The body must not throw.
  template <class Body>
  void run(const Body& body) const {
    for_each_task(chunks_, [&](Index chunk) {
      for (Index tile = tiles_ * chunk / chunks_; tile < tiles_ * (chunk + 1) / chunks_; ++tile) {
        body(chunk, Rows{tile * tile_rows_, std::min((tile + 1) * tile_rows_, rows_)});
      }
    });
  }

 private:
  static constexpr Index least_chunk_tiles = 4;

  Index rows_;
  Index tile_rows_;
  Index tiles_;
  Index chunks_;
};

/// Calls body(rows) for every tile, on all threads.
template <class Body>
void for_each_tile(Index rows, Index row_work, const Body& body) {
  Tiling(rows, row_work).run([&](Index /*chunk*/, Rows tile) { body(tile); });
}

/// Returns room for one tile, in which a fused pass keeps what need not reach memory. Each thread has its
/// own, one for each T, which only a larger tile than before makes it allocate.
template <class T>
Block<T> tile_scratch(Rows rows, Index cols) {
  thread_local std::vector<T> room(Tiling::tile_values);
  room.resize(std::max<Index>(std::ssize(room), rows.size() * cols));
  return {room.data(), rows.size(), cols};
}

/// Copies these rows of a matrix into that room.
inline Block<double> copy_to_scratch(Block<const double> matrix, Rows rows) {
  const Block<double> copy = tile_scratch<double>(rows, matrix.cols);
  std::copy(matrix.row(rows.begin), matrix.row(rows.end), copy.data);
  return copy;
}

/// Sums over the tiles of a pass. It keeps its memory, so only the first pass of a size allocates.
class TileSums {
 public:
  /// Calls body(rows, sums) for every tile, which adds to the `count` sums, and returns their totals. These
  /// stay valid until the next call.
  template <class Body>
  std::span<const double> operator()(Index rows, Index row_work, Index count, const Body& body) {
    // A gap of a cache line keeps threads apart, and long sums get fewer chunks to add up.
    const Index stride = count + 8;
    const Tiling tiling(rows, row_work, std::clamp<Index>(rows * row_work / (32 * stride), 1, 512));
    partial_.assign(tiling.chunks() * stride, 0.0);
    tiling.run(
        [&](Index chunk, Rows tile) { body(tile, std::span(partial_).subspan(chunk * stride, count)); });
    for (Index chunk = 1; chunk < tiling.chunks(); ++chunk) {
      for (Index i = 0; i < count; ++i) partial_[i] += partial_[chunk * stride + i];
    }
    return std::span(partial_).first(count);
  }

 private:
  std::vector<double> partial_;
};

}  // namespace madmm
