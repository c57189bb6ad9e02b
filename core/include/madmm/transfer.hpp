#pragma once

// What is done with a match: carrying data from one shape to another, one mesh for all shapes, and their
// statistics. Each call works alone, on any thread. Of its Options it heeds the time limit, the interrupt
// flag and the progress callback, and throws Stopped if one of them ends the work.

#include <array>
#include <span>
#include <vector>

#include <madmm/export.hpp>
#include <madmm/match.hpp>
#include <madmm/matrix.hpp>
#include <madmm/mesh.hpp>
#include <madmm/options.hpp>

namespace madmm {

/// Refers to a mesh as it was given to match_shapes(), and to its coordinates in the result.
struct MatchedMesh {
  const Mesh& mesh;
  const JointCoordinates& coordinates;
};

/// A point inside a triangle.
struct SurfacePoint {
  std::array<int, 3> vertices{};
  std::array<double, 3> weights{};  ///< Barycentric: none is negative, and their sum is 1.
};

/// For each vertex of one shape, the point of another that corresponds to it. Unlike vertex_map(), it keeps
/// the triangles of `from` from collapsing or folding over, as far as small moves can.
MADMM_EXPORT std::vector<SurfacePoint> surface_map(MatchedMesh from, MatchedMesh to,
                                                   const Options& options = {});

/// The triangles and the vertex order of `pattern`, on the surface and in the frame of `target`.
MADMM_EXPORT Mesh remesh(MatchedMesh pattern, MatchedMesh target, const Options& options = {});

/// Interpolates values, with a row for each vertex of `from`, at the vertices of `to`.
MADMM_EXPORT Matrix transfer_fields(MatchedMesh from, MatchedMesh to, const Matrix& values,
                                    const Options& options = {});

/// Likewise for labels, which are never mixed: of those of a triangle, the one with the most weight wins.
MADMM_EXPORT Matrix transfer_labels(MatchedMesh from, MatchedMesh to, const Matrix& labels,
                                    const Options& options = {});

/// Takes positions, a row for each, to the closest points of `from`, and returns their images on `to`. A row
/// with NaN stays so.
MADMM_EXPORT Matrix transfer_points(MatchedMesh from, MatchedMesh to, const Matrix& positions,
                                    const Options& options = {});

/// One of several shapes whose vertices correspond, as remesh() makes them.
struct Specimen {
  Matrix vertices;        ///< A row for each.
  bool mirrored = false;  ///< Whether it is reflected before it is aligned.
  bool trusted = true;    ///< If not, it gets scores, but has no part in the mean and the components.
};

/// The mean of some shapes and how they vary about it, once place, turn and size are taken out.
struct ShapeSpace {
  Matrix mean;        ///< A row per vertex, centred and at the mean size.
  Matrix components;  ///< Orthonormal rows of x, y and z for each vertex, by falling variance. At most 50.
  Vector variances;   ///< Along each of them, of shapes with the size 1.
  double total_variance = 0;
  Matrix scores;  ///< A row per shape and a column per component.
  Vector sizes;   ///< The centroid size of each shape: the norm of its centred vertices.
};

/// Generalised Procrustes analysis, and the principal components of the aligned shapes. The mean is turned
/// like the shape `anchor`, and has its hand. At least one shape must be trusted.
MADMM_EXPORT ShapeSpace shape_space(std::span<const Specimen> shapes, Index anchor = 0,
                                    const Options& options = {});

}  // namespace madmm
