#pragma once

#include <vector>

#include <madmm/laplacian.hpp>

#include "geometry/disjoint_sets.hpp"

namespace madmm {

/// The vertices that a Laplacian is built on.
struct KeptVertices {
  std::vector<int> row_of_vertex;  ///< Rising, with -1 for those left out.
  int rows = 0;
  Index components = 0;  ///< Among the rows.
};

/// Applies the rule for fragments to the connected `components`. Vertices without mass are left out in any
/// case.
KeptVertices keep_components(DisjointSets& components, const Vector& mass, Fragments fragments,
                             std::vector<Repair>& repairs);

}  // namespace madmm
