#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <madmm/laplacian.hpp>

#include "base/require.hpp"

namespace madmm {

/// Adds "<what>: <count>, <outcome>." to the repairs, unless the count is zero.
inline void note_repair(std::vector<Repair>& repairs, std::string_view kind, Index count,
                        std::string_view what, std::string_view outcome) {
  if (count > 0) repairs.push_back({std::string(kind), count, concat(what, ": ", count, ", ", outcome, '.')});
}

// These repairs are also made on input in parts.

inline void note_one_way_edges(std::vector<Repair>& repairs, Index count) {
  note_repair(repairs, "one_way_edges", count, "Edges given in one direction", "taken in both");
}
inline void note_self_loops(std::vector<Repair>& repairs, Index count) {
  note_repair(repairs, "self_loops", count, "Edges from a vertex to itself", "ignored");
}
inline void note_slivers(std::vector<Repair>& repairs, Index count) {
  note_repair(repairs, "degenerate_triangles", count, "Zero-area and needle triangles",
              "given a sliver of width");
}

}  // namespace madmm
