#pragma once

#include <memory>
#include <span>
#include <vector>

#include "kernels/tiles.hpp"
#include "linalg/csr.hpp"
#include "problems/modes/patches.hpp"

namespace madmm {

/// Where each of k modes lives in a block of few columns. Modes that lie far apart share a column, and on
/// each patch one of them owns it. The patches that a mode owns are its window.
///
/// Orthogonality binds only modes whose windows meet. A k×k matrix is therefore a vector with an entry for
/// each such pair, row by row.
class Windows {
 public:
  /// Makes global windows, with a column for each mode and one patch. A vector of pairs is then a dense
  /// matrix by rows.
  explicit Windows(Index count);
  /// Mode owners[p · width + a] owns column a on patch p.
  Windows(Index count, Index width, std::vector<int> owners);

  /// Checks owners that come from a file, before the second constructor is given them.
  static bool are_valid(Index count, Index width, Index patches, std::span<const int> owners);

  Index count() const { return std::ssize(column_); }
  Index width() const { return width_; }
  bool are_global() const { return width_ == count(); }
  int column(Index mode) const { return column_[mode]; }
  const std::vector<int>& columns() const { return column_; }

  const std::vector<int>& all_owners() const { return owners_; }
  /// Returns the mode in each column of a patch.
  const int* owners(Index patch) const { return &owners_[are_global() ? 0 : patch * width_]; }
  bool holds(Index mode, Index patch) const { return owners(patch)[column_[mode]] == mode; }

  Index pairs() const { return pattern_.entries(); }
  /// Returns the pair that column a forms with each column of a patch.
  const int* pairs_of(Index patch, Index a) const { return &slots_[(patch * width_ + a) * width_]; }
  /// Returns the range of the pairs (mode, j).
  Rows row(Index mode) const { return {pattern_.starts[mode], pattern_.starts[mode + 1]}; }
  int diagonal(Index mode) const { return diagonal_[mode]; }
  /// Returns the pair (j, i) for the pair (i, j).
  int mirror(Index pair) const { return mirror_[pair]; }
  /// Views a vector of pairs as a sparse matrix.
  SparseRows<double> as_matrix(const Vector& values) const {
    return {pattern_.starts.data(), pattern_.columns.data(), values.data(), count()};
  }
  Csr to_matrix(const Vector& values) const;
  /// Returns the entries of a sparse matrix at these pairs.
  Vector from_matrix(SparseRows<double> matrix) const;

  /// Calls visit(i, j, pair) for every pair of each of these modes i, on all threads. Each i is one thread's.
  template <class Visit>
  void for_each_pair(std::span<const int> modes, const Visit& visit) const {
    for_each_tile(std::ssize(modes), pairs() / count(), [&](Rows some) {
      for (const Index i : modes.subspan(some.begin, some.size())) {
        for (int pair = pattern_.starts[i]; pair < pattern_.starts[i + 1]; ++pair)
          visit(i, pattern_.columns[pair], pair);
      }
    });
  }

 private:
  Index width_;
  std::vector<int> owners_;
  std::vector<int> column_;
  Csr pattern_;
  std::vector<int> slots_;
  std::vector<int> diagonal_;
  std::vector<int> mirror_;
};

using SharedWindows = std::shared_ptr<const Windows>;

/// The core of a mode lists the patches that its window must hold. It has at least one.
using ModeCores = std::vector<std::vector<int>>;

/// Says whether so many columns are better spent on a column for each mode.
bool is_too_wide_to_pack(Index width, Index count);

/// Returns the number of columns in which the lobes that matter at this tolerance can be kept orthogonal.
Index width_for_tolerance(double tolerance);

/// Colours the modes, so that the cores in a column lie far apart and never touch, and gives each mode its
/// Voronoi cell among those of its column. It takes `width` columns, or as many more as it must.
SharedWindows plan_windows(const Patches& patches, const ModeCores& cores, Index width);

/// Plans the windows again for cores that have changed. Modes keep their columns where they can, and if all
/// windows stay as they are, the result is `windows` itself.
SharedWindows revise_windows(const Patches& patches, const ModeCores& cores, const SharedWindows& windows,
                             Index least_width);

}  // namespace madmm
