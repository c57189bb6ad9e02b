#include "problems/transfer/surface_map.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include <Eigen/Geometry>
#include <Eigen/LU>

#include "base/lists.hpp"
#include "base/require.hpp"
#include "geometry/nearest_rows.hpp"
#include "problems/correspondence/tangents.hpp"

namespace madmm {
namespace {

using Position = Eigen::RowVector3d;

/// Returns the normal of a triangle, with twice its area for a length.
Position area_vector(const Matrix& positions, const std::array<int, 3>& corners) {
  const Position a = positions.row(corners[0]);
  return (Position(positions.row(corners[1])) - a).cross(Position(positions.row(corners[2])) - a);
}

/// Keeps a map from collapsing or folding triangles, by sliding the images of their corners over the target.
/// First all are smoothed, which takes out the noise of the joint coordinates. Then only the corners of
/// collapsed triangles move, and only where that gives those triangles more area.
class Untangler {
 public:
  Untangler(const MappedSurface& from, const MappedSurface& to, std::vector<ClosestPoint>& images)
      : from_(from),
        to_(to),
        images_(images),
        positions_(std::ssize(images), 3),
        normals_(std::ssize(images), 3) {
    for (int row = 0; row < std::ssize(images); ++row) put(row, images[row]);
    // A mirror image reverses all triangles.
    double balance = 0;
    for (const auto& corners : from.surface.triangles) balance += signed_area(corners);
    sign_ = balance < 0 ? -1 : 1;
  }

  void run(const RunContext& run) {
    std::vector<int> rows = numbers_below(positions_.rows());
    for (int sweep = 0; sweep < smoothing_sweeps; ++sweep) {
      run.check();
      for (const int row : rows)
        put(row, to_.slide(images_[row], positions_.row(row) + smoothing_step(row) / 2));
    }
    // A fold has a size of its own, so it spans more edges of a finer mesh.
    const auto sweeps = static_cast<int>(std::sqrt(positions_.rows()) / 2);
    for (int sweep = 0; sweep < sweeps && !rows.empty(); ++sweep) {
      run.check(1.0 * sweep / sweeps);
      rows = collapsed_corners_around(rows);
      for (const int row : rows) widen(row);
    }
  }

 private:
  static constexpr int smoothing_sweeps = 8;  // Fewer leave a larger error, and more collapse the fingers.
  // A triangle has collapsed under the first of these shares of its own area, and is widened towards the
  // second.
  static constexpr double least_area = 0.1;
  static constexpr double wanted_area = 0.2;

  void put(int row, const ClosestPoint& image) {
    images_[row] = image;
    positions_.row(row) = to_.at(image, to_.surface.positions);
    normals_.row(row) = to_.at(image, to_.normals);
  }

  /// Returns twice the area of a triangle's image, along the target's normal.
  double signed_area(const std::array<int, 3>& corners) const {
    const Position normal = normals_.row(corners[0]) + normals_.row(corners[1]) + normals_.row(corners[2]);
    return sign_ * area_vector(positions_, corners).dot(normal.normalized());
  }

  /// Returns that area as a share of the triangle's own.
  double area_ratio(const std::array<int, 3>& corners) const {
    return signed_area(corners) / area_vector(from_.surface.positions, corners).norm();
  }

  std::vector<int> collapsed_corners_around(std::span<const int> rows) const {
    std::vector<int> found;
    for (const int row : rows) {
      for (const int triangle : from_.triangles_at(row)) {
        const auto& corners = from_.surface.triangles[triangle];
        if (area_ratio(corners) < least_area) found.insert(found.end(), corners.begin(), corners.end());
      }
    }
    std::ranges::sort(found);
    found.erase(std::unique(found.begin(), found.end()), found.end());
    return found;
  }

  /// Returns the other two corners of a triangle, in its order.
  std::array<int, 2> opposite(int triangle, int row) const {
    const auto& corners = from_.surface.triangles[triangle];
    const auto place = std::ranges::find(corners, row) - corners.begin();
    return {corners[(place + 1) % 3], corners[(place + 2) % 3]};
  }

  /// Returns the step along the target to the mean of the neighbours' images, by the mean-value weights of
  /// Floater (2003). They are positive, so they unfold, and they leave a linear map as it is.
  Position smoothing_step(int row) const {
    const Matrix& positions = from_.surface.positions;
    Position step = Position::Zero();
    double total = 0;
    int unpaired = 0;  // Inside the surface each neighbour comes twice, and so cancels.
    for (const int triangle : from_.triangles_at(row)) {
      const std::array ends = opposite(triangle, row);
      const Position first = positions.row(ends[0]) - positions.row(row);
      const Position second = positions.row(ends[1]) - positions.row(row);
      const double half_tangent =
          first.cross(second).norm() / (first.norm() * second.norm() + first.dot(second));
      const std::array weights{half_tangent / first.norm(), half_tangent / second.norm()};
      for (int i = 0; i < 2; ++i) {
        step += weights[i] * (positions_.row(ends[i]) - positions_.row(row));
        total += weights[i];
        unpaired ^= ends[i] + 1;
      }
    }
    // A row on the boundary would be drawn inwards for as long as it is moved.
    if (unpaired != 0 || !(total > 0 && std::isfinite(total))) return Position::Zero();
    const Position normal = normals_.row(row).normalized();
    return (step - step.dot(normal) * normal) / total;
  }

  /// Returns how much a triangle lacks of the wanted area. One that has none of its own lacks nothing.
  double shortfall(int triangle) const {
    const double lack = wanted_area - area_ratio(from_.surface.triangles[triangle]);
    return lack > 0 && std::isfinite(lack) ? lack : 0;
  }

  double squared_shortfalls_around(int row) const {
    double sum = 0;
    for (const int triangle : from_.triangles_at(row)) sum += std::pow(shortfall(triangle), 2);
    return sum;
  }

  /// Returns a damped Gauss–Newton step on those squares. In the tangent plane, an area is linear in each
  /// corner.
  Position newton_step(int row) const {
    constexpr double damping = 0.1;
    Eigen::Matrix3d curvature = Eigen::Matrix3d::Zero();
    Position descent = Position::Zero();
    const Position normal = normals_.row(row).normalized();
    for (const int triangle : from_.triangles_at(row)) {
      const double lack = shortfall(triangle);
      if (lack == 0) continue;
      const auto [first, second] = opposite(triangle, row);
      const Position gradient =
          sign_ * normal.cross(Position(positions_.row(second) - positions_.row(first))) /
          area_vector(from_.surface.positions, from_.surface.triangles[triangle]).norm();
      curvature += gradient.transpose() * gradient;
      descent += lack * gradient;
    }
    curvature.diagonal().array() += damping * curvature.trace();
    return descent * curvature.inverse();
  }

  /// Takes the best of a long and a short Newton step, a smoothing step, and no step.
  void widen(int row) {
    const Position newton = newton_step(row);
    const std::array<Position, 3> steps{1.5 * newton, 0.5 * newton, 0.7 * smoothing_step(row)};
    const ClosestPoint start = images_[row];
    const Position origin = positions_.row(row);
    ClosestPoint best = start;
    double least = squared_shortfalls_around(row);
    for (const Position& step : steps) {
      if (!step.allFinite()) continue;
      put(row, to_.slide(start, origin + step));
      if (const double squares = squared_shortfalls_around(row); squares < least) {
        least = squares;
        best = images_[row];
      }
    }
    put(row, best);
  }

  const MappedSurface& from_;
  const MappedSurface& to_;
  std::vector<ClosestPoint>& images_;
  Matrix positions_;
  Matrix normals_;  // These are the target's normals at the images.
  double sign_ = 1;
};

}  // namespace

MappedSurface::MappedSurface(MatchedMesh shape) {
  const JointCoordinates& given = shape.coordinates;
  require(given.rows.size() > 0,
          "the joint coordinates of a shape are empty: only the rank that owns it has them, and only if the "
          "match has a result");
  require(given.row_of_vertex.size() == shape.mesh.vertices.size(), "a mesh of ", shape.mesh.vertices.size(),
          " vertices is not the one that was matched, which had ", given.row_of_vertex.size());
  require(given.rows.allFinite() && std::ranges::min(given.row_of_vertex) >= 0 &&
              std::ranges::max(given.row_of_vertex) < given.rows.rows(),
          "the joint coordinates are damaged: match the shapes again");
  surface = surface_of(shape.mesh);
  normals = vertex_normals(surface.positions, surface.triangles);
  joint.resize(normals.rows(), given.rows.cols());
  for (Index row = 0; row < joint.rows(); ++row)
    joint.row(row) = given.rows.row(given.row_of_vertex[surface.vertex_of_row[row]]);

  starts_.assign(joint.rows() + 1, 0);
  for (const auto& corners : surface.triangles) {
    for (const int row : corners) ++starts_[row];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  incident_.resize(starts_.back());
  for (int triangle = 0; triangle < std::ssize(surface.triangles); ++triangle) {
    for (const int row : surface.triangles[triangle]) incident_[--starts_[row]] = triangle;
  }
}

Position MappedSurface::at(const ClosestPoint& point, const Matrix& values) const {
  Position value = Position::Zero();
  for (int i = 0; i < 3; ++i) value += point.weights[i] * values.row(surface.triangles[point.triangle][i]);
  return value;
}

ClosestPoint MappedSurface::point_at(int row) const {
  const int triangle = triangles_at(row).front();
  const auto& corners = surface.triangles[triangle];
  return {triangle, Eigen::Vector3d::Unit(std::ranges::find(corners, row) - corners.begin())};
}

SurfacePoint MappedSurface::in_input(const ClosestPoint& point) const {
  SurfacePoint result;
  for (int i = 0; i < 3; ++i) {
    result.vertices[i] = surface.vertex_of_row[surface.triangles[point.triangle][i]];
    result.weights[i] = point.weights[i];
  }
  return result;
}

template <class Points, class Query>
ClosestPoint MappedSurface::walk(ClosestPoint point, const Points& points, const Query& query) const {
  point.squared_distance = ClosestPoint().squared_distance;
  for (int centre = -1;;) {
    Index heaviest = 0;
    point.weights.maxCoeff(&heaviest);
    const int next = surface.triangles[point.triangle][heaviest];
    if (std::exchange(centre, next) == next) return point;
    for (const int triangle : triangles_at(centre)) {
      const auto& [a, b, c] = surface.triangles[triangle];
      move_closer(point, triangle, points.row(a), points.row(b), points.row(c), query);
    }
  }
}

ClosestPoint MappedSurface::slide(const ClosestPoint& start, const Position& place) const {
  using Positions = Eigen::Matrix<double, Eigen::Dynamic, 3, Eigen::RowMajor>;
  return walk(start, Positions::Map(surface.positions.data(), surface.positions.rows(), 3), place);
}

ClosestPoint MappedSurface::slide_in_joint_space(const ClosestPoint& start, const float* coordinates) const {
  return walk(start, joint, Eigen::RowVectorXf::Map(coordinates, joint.cols()));
}

std::vector<ClosestPoint> map_rows(const MappedSurface& from, const MappedSurface& to,
                                   const RunContext& run) {
  require(from.joint.cols() == to.joint.cols(), "joint coordinates of ", from.joint.cols(), " and of ",
          to.joint.cols(), " dimensions do not come from one match");
  std::vector<ClosestPoint> images;
  images.reserve(from.joint.rows());
  if (from.surface.triangles == to.surface.triangles && from.joint == to.joint) {
    for (int row = 0; row < from.joint.rows(); ++row) images.push_back(to.point_at(row));
    return images;
  }
  constexpr std::size_t rows_between_checks = 10'000;
  for (const int nearest : NearestRows(to.joint).find(from.joint)) {
    if (images.size() % rows_between_checks == 0) run.check();
    images.push_back(to.slide_in_joint_space(to.point_at(nearest), &from.joint(std::ssize(images), 0)));
  }
  Untangler(from, to, images).run(run);
  return images;
}

}  // namespace madmm
