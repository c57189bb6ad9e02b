#pragma once

#include <string>
#include <vector>

#include <madmm/export.hpp>
#include <madmm/handover.hpp>
#include <madmm/matrix.hpp>
#include <madmm/mesh.hpp>
#include <madmm/options.hpp>

// Of their Options, the functions here heed the time limit, the interrupt flag and the progress callback, and
// throw Stopped if one of them ends the work.

namespace madmm {

/// One kind of fault that was mended in the input.
struct Repair {
  std::string kind;  ///< A stable key, such as "unused_vertices".
  Index count = 0;
  std::string description;  ///< A sentence for the user.
};

/// A symmetric stiffness matrix W with positive masses m, and how its rows relate to the input's vertices.
struct Laplacian {
  SparseMatrix stiffness;
  Vector mass;
  /// The row of each input vertex, or -1 where it was left out. Welded vertices share a row. If it is
  /// empty, vertex i has row i.
  std::vector<int> row_of_vertex{};
  std::vector<Repair> repairs{};
  Index components = 0;      ///< The connected components of a mesh, as it was repaired.
  Index boundary_edges = 0;  ///< Its edges that have one triangle.
};

/// What becomes of components that hold under 1% of the mass, each of which would take a mode for itself.
enum class Fragments {
  drop,  ///< Leave them out, unless together they hold over half of the mass.
  keep,
};

/// @cond
namespace detail {
MADMM_EXPORT Laplacian make_mesh_laplacian(const Mesh& mesh, Fragments fragments, const Options& options);
MADMM_EXPORT Laplacian make_graph_laplacian(const SparseMatrix& adjacency, Fragments fragments,
                                            const Options& options);
MADMM_EXPORT Laplacian make_point_laplacian(const Matrix& points, Index neighbours, Fragments fragments,
                                            const Options& options);
MADMM_EXPORT Laplacian make_operator_laplacian(const SparseMatrix& matrix);
}  // namespace detail
/// @endcond

/// Cotangent weights, and a third of the adjacent triangle areas scaled to sum to 1. Seams are welded, unused
/// vertices and repeated triangles left out, and triangles without area widened; a clean mesh is not altered.
inline Laplacian mesh_laplacian(const Mesh& mesh, Fragments fragments = Fragments::drop,
                                const Options& options = {}) {
  Laplacian laplacian = detail::make_mesh_laplacian(mesh, fragments, options);
  detail::adopt(laplacian.stiffness);
  return laplacian;
}

/// Degree − adjacency, with unit masses. The diagonal of `adjacency` is ignored.
inline Laplacian graph_laplacian(const SparseMatrix& adjacency, Fragments fragments = Fragments::drop,
                                 const Options& options = {}) {
  Laplacian laplacian = detail::make_graph_laplacian(adjacency, fragments, options);
  detail::adopt(laplacian.stiffness);
  return laplacian;
}

/// How many neighbours point_laplacian() joins each point to, unless told otherwise.
inline constexpr Index default_neighbours = 10;

/// The graph Laplacian of a cloud with a point per row, each joined to its nearest `neighbours` by Gaussian
/// weights at the local scale.
inline Laplacian point_laplacian(const Matrix& points, Index neighbours = default_neighbours,
                                 Fragments fragments = Fragments::drop, const Options& options = {}) {
  Laplacian laplacian = detail::make_point_laplacian(points, neighbours, fragments, options);
  detail::adopt(laplacian.stiffness);
  return laplacian;
}

/// A symmetric matrix as it is, with unit masses. It may be indefinite.
inline Laplacian operator_laplacian(const SparseMatrix& matrix) {
  Laplacian laplacian = detail::make_operator_laplacian(matrix);
  detail::adopt(laplacian.stiffness);
  return laplacian;
}

}  // namespace madmm
