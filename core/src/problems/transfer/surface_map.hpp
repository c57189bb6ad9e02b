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

  /// The triangles that have a row as a corner.
  std::span<const int> triangles_at(int row) const {
    return std::span(incident_).subspan(starts_[row], starts_[row + 1] - starts_[row]);
  }

  /// The value at a point, of a table with a row for each of the surface's.
  Eigen::RowVector3d at(const ClosestPoint& point, const Matrix& values) const;
  /// The point that is a row.
  ClosestPoint point_at(int row) const;
  SurfacePoint in_input(const ClosestPoint& point) const;

  /// Walks over the surface from a point for as long as that brings it closer to a place. So it never jumps
  /// to another limb, as the closest point of all may.
  ClosestPoint slide(const ClosestPoint& start, const Eigen::RowVector3d& place) const;
  /// The same in joint coordinates.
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

/// The image of each row of `from`.
std::vector<ClosestPoint> map_rows(const MappedSurface& from, const MappedSurface& to, const RunContext& run);

}  // namespace madmm
