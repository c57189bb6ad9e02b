#pragma once

#include <madmm/matrix.hpp>
#include <madmm/mesh.hpp>

#include "geometry/disjoint_sets.hpp"

namespace madmm {

/// A crack is rounding if it is this narrow beside the shortest edge on either side of it.
constexpr double widest_crack = 1e-3;

/// Closes the seams of a mesh: joins vertices that lie in one place and on an open edge (or on none), the two
/// ends of an edge without length, and a piece with its copies. Closed surfaces that merely touch stay apart.
/// The triangles are rewritten to the lowest vertex of each set. Returns how many vertices were joined to
/// another.
Index weld_seams(Mesh& mesh, DisjointSets& welded);

}  // namespace madmm
