#include "geometry/closest_point.hpp"

#include <algorithm>

#include <madmm/export.hpp>

namespace madmm {

Eigen::Vector3d closest_weights(const Eigen::Matrix2d& sides, const Eigen::Vector2d& along) {
  const double area = sides(0, 0) * sides(1, 1) - sides(0, 1) * sides(0, 1);
  if (area > 0) {
    const double s = (sides(1, 1) * along[0] - sides(0, 1) * along[1]) / area;
    const double t = (sides(0, 0) * along[1] - sides(0, 1) * along[0]) / area;
    if (s >= 0 && t >= 0 && s + t <= 1) return {1 - (s + t), s, t};
  }
  const auto share = [](double product, double squared_length) {
    return squared_length > 0 ? std::clamp(product / squared_length, 0.0, 1.0) : 0.0;
  };
  const double across =
      share(along[1] - along[0] + sides(0, 0) - sides(0, 1), sides(0, 0) - 2 * sides(0, 1) + sides(1, 1));
  const std::array on_sides{Eigen::Vector2d(share(along[0], sides(0, 0)), 0),
                            Eigen::Vector2d(0, share(along[1], sides(1, 1))),
                            Eigen::Vector2d(1 - across, across)};
  const Eigen::Vector2d best =
      std::ranges::min(on_sides, {}, [&](const Eigen::Vector2d& x) { return x.dot(sides * x - 2 * along); });
  return {std::max(1 - best.sum(), 0.0), best[0], best[1]};
}

// This is exported for madmm::io, and is no part of the API.
MADMM_EXPORT ClosestPoint closest_point(const Mesh& mesh, const Eigen::RowVector3d& query) {
  ClosestPoint best;
  for (int triangle = 0; triangle < std::ssize(mesh.triangles); ++triangle) {
    const auto corner = [&](int i) {
      return Eigen::RowVector3d(mesh.vertices[mesh.triangles[triangle][i]].data());
    };
    const Eigen::RowVector3d a = corner(0);
    const Eigen::RowVector3d b = corner(1);
    const Eigen::RowVector3d c = corner(2);
    const Eigen::RowVector3d in_box =
        query.cwiseMax(a.cwiseMin(b).cwiseMin(c)).cwiseMin(a.cwiseMax(b).cwiseMax(c));
    if ((in_box - query).squaredNorm() < best.squared_distance) move_closer(best, triangle, a, b, c, query);
  }
  return best;
}

}  // namespace madmm
