#pragma once

#include <memory>
#include <span>
#include <vector>

#include "kernels/tiles.hpp"
#include "linalg/csr.hpp"

namespace madmm {

/// Where each of k modes lives in a block of few columns. Modes that lie far apart share a column, and on
/// each patch one of them owns it. The patches that a mode owns are its window.
///
/// Orthogonality binds only modes whose windows meet. A k×k matrix is therefore a vector with an entry for
/// each such pair, row by row.
class Windows {
 public:
  /// A column for each mode, and one patch. A vector of pairs is then a dense matrix by rows.
  explicit Windows(Index count);
  /// Mode owners[p · width + a] owns column a on patch p.
  Windows(Index count, Index width, std::vector<int> owners);

  /// Whether the second constructor may be given these.
  static bool are_sound(Index count, Index width, Index patches, std::span<const int> owners);

  Index count() const { return std::ssize(column_); }
  Index width() const { return width_; }
  bool are_whole() const { return width_ == count(); }
  int column(Index mode) const { return column_[mode]; }
  const std::vector<int>& columns() const { return column_; }

  const std::vector<int>& all_owners() const { return owners_; }
  /// The mode in each column of a patch.
  const int* owners(Index patch) const { return &owners_[are_whole() ? 0 : patch * width_]; }
  bool holds(Index mode, Index patch) const { return owners(patch)[column_[mode]] == mode; }

  Index pairs() const { return pattern_.entries(); }
  /// The pair that column a forms with each column of a patch.
  const int* pairs_of(Index patch, Index a) const { return &slots_[(patch * width_ + a) * width_]; }
  /// The pairs (mode, j).
  Rows row(Index mode) const { return {pattern_.starts[mode], pattern_.starts[mode + 1]}; }
  int diagonal(Index mode) const { return diagonal_[mode]; }
  /// (j, i) for the pair (i, j).
  int mirror(Index pair) const { return mirror_[pair]; }
  /// A vector of pairs as a sparse matrix.
  SparseRows<double> as_matrix(const Vector& values) const {
    return {pattern_.starts.data(), pattern_.columns.data(), values.data(), count()};
  }
  Csr to_matrix(const Vector& values) const;
  /// The entries of a sparse matrix at these pairs.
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

}  // namespace madmm
