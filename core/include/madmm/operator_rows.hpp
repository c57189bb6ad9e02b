#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include <madmm/matrix.hpp>

namespace madmm {

/// A view of one rank's rows of a symmetric stiffness matrix W, in compressed form. Rank 0 has the first
/// rows, rank 1 the next, and so on, and a rank may have none.
struct OperatorRows {
  std::span<const std::int64_t> starts{};   ///< One more than this rank has rows, from 0. Empty for none.
  std::span<const std::int64_t> columns{};  ///< Numbered from 0 among the rows of all ranks.
  std::span<const double> values{};
  std::span<const double> mass{};  ///< One per row, or empty for unit masses.

  Index size() const { return starts.empty() ? 0 : std::ssize(starts) - 1; }
};

/// A sparse W that its host only applies, and whose rows are divided likewise.
struct OperatorProduct {
  Index rows = 0;  ///< This rank's.
  /// out ← WX, for this rank's rows of both, in double precision. All ranks are called together, with the
  /// same number of columns, and `out` has its size.
  std::function<void(const Matrix& x, Matrix& out)> multiply{};
  std::span<const double> mass{};  ///< One per row, or empty for unit masses.
};

/// Returns a rank for each of this rank's nodes of a graph, so that the ranks get equal masses and the
/// entries between them are small. All ranks are called together. If one returns nothing for its nodes, or
/// there is no partitioner, breadth-first bisection does it.
using Partitioner = std::function<std::vector<int>(const OperatorRows& graph)>;

}  // namespace madmm
