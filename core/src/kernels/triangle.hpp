#pragma once

#include <algorithm>

#include "kernels/block.hpp"

namespace madmm {

/// The pairs i < j of n points, numbered row by row.
struct Triangle {
  Index points;

  Index pairs() const { return points * (points - 1) / 2; }

  /// Returns the number of pairs in the rows above this one.
  Index start(Index row) const { return row * (2 * points - row - 1) / 2; }

  Index at(Index i, Index j) const { return start(i) + j - i - 1; }

  Index pairs(Rows rows) const { return start(rows.end) - start(rows.begin); }

  /// Returns the first row that starts at or after a pair.
  Index row_from(Index pair) const {
    Rows range{0, std::max<Index>(points - 1, 0)};
    while (range.size() > 0) {
      const Index middle = range.begin + range.size() / 2;
      range = start(middle) < pair ? Rows{middle + 1, range.end} : Rows{range.begin, middle};
    }
    return range.begin;
  }

  /// Returns one of `parts` runs of the rows, which hold about as many pairs each.
  Rows share(Rows rows, Index part, Index parts) const {
    const auto cut = [&](Index at_part) {
      if (at_part == 0) return rows.begin;
      if (at_part == parts) return rows.end;
      return std::clamp(row_from(start(rows.begin) + pairs(rows) * at_part / parts), rows.begin, rows.end);
    };
    return {cut(part), cut(part + 1)};
  }
};

}  // namespace madmm
