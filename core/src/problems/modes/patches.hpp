#pragma once

#include <vector>

#include <madmm/matrix.hpp>

#include "linalg/csr.hpp"
#include "linalg/hierarchy.hpp"

namespace madmm {

/// Compact groups of rows, some ten to a mode, of which windows are made. A patch is a run of consecutive
/// rows on every level, so one plan of windows serves them all.
struct Patches {
  /// For each level, the first row of each patch, and the number of rows last. On a divided level, the
  /// patches of other ranks are empty.
  std::vector<std::vector<int>> starts;
  /// A row for each patch, with an entry for each that it touches.
  Csr neighbours;
  /// The patches of one rank after another, and the first of each rank among them.
  std::vector<int> by_rank{};
  std::vector<std::int64_t> firsts{};

  Index count() const { return neighbours.rows(); }
  std::span<const int> of_rank(int rank) const {
    return std::span(by_rank).subspan(firsts[rank], firsts[rank + 1] - firsts[rank]);
  }

  /// Completes patches of which only the starts on the finest level are known.
  void follow(const Hierarchy& levels);
};

/// An order of the rows in which they fall into patches for modes of this mass, and sets the starts of those
/// on the finest level. If there are chunks, they follow one another, and no patch leaves its own. Returns
/// the new place of each row.
std::vector<int> order_in_patches(SparseRows<double> matrix, const Vector& mass, double mass_per_mode,
                                  std::span<const int> chunk_of_row, Patches& patches);

}  // namespace madmm
