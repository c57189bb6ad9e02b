#pragma once

#include <madmm/mesh.hpp>

namespace madmm {

/// Winds the triangles alike within each piece of a repaired mesh, and so that the piece faces outwards: it
/// encloses a positive volume with its centroid. A piece that has only one side keeps a seam.
void orient_outwards(Mesh& mesh);

}  // namespace madmm
