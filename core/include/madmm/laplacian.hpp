#pragma once

#include <string>
#include <vector>

#include <madmm/export.hpp>
#include <madmm/matrix.hpp>
#include <madmm/mesh.hpp>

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
};

/// What becomes of components that hold under 1% of the mass, each of which would take a mode for itself.
enum class Fragments {
  drop,  ///< Leave them out, unless together they hold over half of the mass.
  keep,
};

/// Cotangent weights, and a third of the adjacent triangle areas scaled to sum to 1. Seams are welded, unused
/// vertices and repeated triangles left out, and triangles without area widened; a clean mesh is not altered.
MADMM_EXPORT Laplacian mesh_laplacian(const Mesh& mesh, Fragments fragments = Fragments::drop);

/// Degree − adjacency, with unit masses. The diagonal of `adjacency` is ignored.
MADMM_EXPORT Laplacian graph_laplacian(const SparseMatrix& adjacency, Fragments fragments = Fragments::drop);

/// How many neighbours point_laplacian() joins each point to, unless told otherwise.
inline constexpr Index default_neighbours = 10;

/// The graph Laplacian of a cloud with a point per row, each joined to its nearest `neighbours` by Gaussian
/// weights at the local scale.
MADMM_EXPORT Laplacian point_laplacian(const Matrix& points, Index neighbours = default_neighbours,
                                       Fragments fragments = Fragments::drop);

/// A symmetric matrix as it is, with unit masses. It may be indefinite.
MADMM_EXPORT Laplacian operator_laplacian(const SparseMatrix& matrix);

}  // namespace madmm
