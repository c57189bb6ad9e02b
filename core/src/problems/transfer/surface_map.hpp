#pragma once

#include <span>
#include <vector>

#include <madmm/transfer.hpp>

#include "base/run_context.hpp"
#include "geometry/closest_point.hpp"
#include "geometry/surface.hpp"
#include "linalg/float_matrix.hpp"

namespace madmm {

/// A matched mesh as it was repaired, on which points can slide.
class MappedSurface {
 public:
  /// Refuses coordinates that are not of this mesh.
  explicit MappedSurface(MatchedMesh shape);

  /// Returns the triangles that have a row as a corner.
  std::span<const int> triangles_at(int row) const {
    return std::span(incident_).subspan(starts_[row], starts_[row + 1] - starts_[row]);
  }

  /// Interpolates at a point a table with a row for each of the surface's.
  Eigen::RowVector3d at(const ClosestPoint& point, const Matrix& values) const;
  /// Returns the point that is a row.
  ClosestPoint point_at(int row) const;
  /// Restates a point by the vertices of the mesh as it was given.
  SurfacePoint in_input(const ClosestPoint& point) const;

  /// Walks over the surface from a point for as long as that brings it closer to a place. So it never jumps
  /// to another limb, as the closest point of all may.
  ClosestPoint slide(const ClosestPoint& start, const Eigen::RowVector3d& place) const;
  /// Walks likewise, by distances in joint coordinates.
  ClosestPoint slide_in_joint_space(const ClosestPoint& start, const float* coordinates) const;

  Surface surface;
  Matrix normals;
  FloatMatrix joint;

 private:
  template <class Points, class Query>
  ClosestPoint walk(ClosestPoint point, const Points& points, const Query& query) const;

  std::vector<int> starts_;
  std::vector<int> incident_;
};

/// Returns the image of each row of `from`: the closest point in joint coordinates, moved so that triangles
/// do not fold.
std::vector<ClosestPoint> map_rows(const MappedSurface& from, const MappedSurface& to, const RunContext& run);

}  // namespace madmm
