#pragma once

#include <vector>

#include <madmm/matrix.hpp>

#include "linalg/csr.hpp"
#include "linalg/hierarchy.hpp"

namespace madmm {

/// Compact groups of rows, some ten to a mode, of which windows are made. A patch is a run of consecutive
/// rows on every level, so one plan of windows serves them all.
struct Patches {
  /// For each level, this has the first row of each patch, and last the number of rows. On a divided level,
  /// the patches of other ranks are empty.
  std::vector<std::vector<int>> starts;
  /// This has a row for each patch, with an entry for each patch that it touches.
  Csr neighbours;
  /// These list the patches of one rank after another, and where each rank begins in that list.
  std::vector<int> by_rank{};
  std::vector<std::int64_t> firsts{};

  Index count() const { return neighbours.rows(); }
  std::span<const int> of_rank(int rank) const {
    return std::span(by_rank).subspan(firsts[rank], firsts[rank + 1] - firsts[rank]);
  }

  /// Completes patches of which only the starts on the finest level are known.
  void extend_to(const Hierarchy& levels);
};

/// Orders the rows so that they fall into patches for modes of this mass, and sets the starts of those on the
/// finest level. If there are chunks, they follow one another, and no patch leaves its own. Returns the new
/// place of each row.
std::vector<int> order_in_patches(SparseRows<double> matrix, const Vector& mass, double mass_per_mode,
                                  std::span<const int> chunk_of_row, Patches& patches);

}  // namespace madmm
