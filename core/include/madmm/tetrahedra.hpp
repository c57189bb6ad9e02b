#pragma once

#include <array>
#include <vector>

#include <madmm/export.hpp>
#include <madmm/laplacian.hpp>
#include <madmm/mesh.hpp>
#include <madmm/options.hpp>

namespace madmm {

/// A solid. Its tetrahedra may be oriented either way.
struct TetrahedralMesh {
  std::vector<std::array<double, 3>> vertices;
  std::vector<std::array<int, 4>> tetrahedra;  ///< Vertex numbers, from 0.
};

/// @cond
namespace detail {
MADMM_EXPORT Laplacian make_tetrahedral_laplacian(const TetrahedralMesh& mesh, Fragments fragments,
                                                  const Options& options);
}  // namespace detail
/// @endcond

/// The stiffness matrix of linear finite elements with a free boundary, and a quarter of the adjacent volumes
/// as masses, for the solid scaled to unit volume. Unused vertices, and tetrahedra that are repeated or flat,
/// are left out. The options serve as in mesh_laplacian().
inline Laplacian tetrahedral_laplacian(const TetrahedralMesh& mesh, Fragments fragments = Fragments::drop,
                                       const Options& options = {}) {
  Laplacian laplacian = detail::make_tetrahedral_laplacian(mesh, fragments, options);
  detail::adopt(laplacian.stiffness);
  return laplacian;
}

/// The triangles that belong to one tetrahedron only, facing outwards. The inner vertices stay, so that all
/// keep their numbers.
MADMM_EXPORT Mesh boundary_of(const TetrahedralMesh& mesh, const Options& options = {});

}  // namespace madmm
