#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include <madmm/mesh.hpp>

#include "output/json.hpp"
#include "report/clusters.hpp"

namespace madmm::app::report {

struct SimpleSurface {
  Clusters clusters;
  Json json;  ///< "positions", "triangles", and whether it was "simplified".
};

/// A mesh with at most `most` vertices, under 2¹⁶, and three times as many triangles. A larger one has the
/// vertices in each cell of a grid merged (Rossignac and Borrel). Vertices whose `row_of_vertex` is -1 are
/// left out.
SimpleSurface simple_surface(const Mesh& mesh, int most, std::span<const int> row_of_vertex = {});

/// Centred and scaled into [-1, 1], since single precision does not hold every user's units.
Json packed_positions(const Matrix& positions);

}  // namespace madmm::app::report
