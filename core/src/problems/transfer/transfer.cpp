#include <cmath>

#include <madmm/transfer.hpp>

#include "base/polling.hpp"
#include "base/require.hpp"
#include "problems/transfer/surface_map.hpp"

namespace madmm {
namespace {

constexpr const char* mapping_activity = "Mapping onto the surface";

std::array<double, 3> position_of(const SurfacePoint& point, const Mesh& mesh) {
  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  for (int i = 0; i < 3; ++i)
    sum += point.weights[i] * Eigen::Vector3d(mesh.vertices[point.vertices[i]].data());
  return {sum[0], sum[1], sum[2]};
}

/// Pulls values back along the map. The result has a row for each vertex of `to`, with mix(point, column) at
/// its image on `from`.
template <class Mix>
Matrix pulled_back(MatchedMesh from, MatchedMesh to, const Matrix& values, const Options& options,
                   const Mix& mix) {
  require(values.rows() == std::ssize(from.mesh.vertices), "there are ", values.rows(),
          " rows of values, but their mesh has ", from.mesh.vertices.size(), " vertices");
  const std::vector<SurfacePoint> sources = surface_map(to, from, options);
  Matrix result(std::ssize(sources), values.cols());
  for (Index vertex = 0; vertex < result.rows(); ++vertex) {
    for (Index column = 0; column < result.cols(); ++column)
      result(vertex, column) = mix(sources[vertex], column);
  }
  return result;
}

}  // namespace

std::vector<SurfacePoint> surface_map(MatchedMesh from, MatchedMesh to, const Options& options) {
  const SingleActivity run(options, mapping_activity);
  const MappedSurface source(from);
  const MappedSurface target(to);
  const std::vector<ClosestPoint> images = map_rows(source, target, run);
  std::vector<SurfacePoint> map;
  map.reserve(from.mesh.vertices.size());
  for (const int row : source.surface.row_of_vertex) map.push_back(target.in_input(images[row]));
  return map;
}

Mesh remesh(MatchedMesh pattern, MatchedMesh target, const Options& options) {
  Mesh mesh{{}, pattern.mesh.triangles};
  mesh.vertices.reserve(pattern.mesh.vertices.size());
  for (const SurfacePoint& point : surface_map(pattern, target, options))
    mesh.vertices.push_back(position_of(point, target.mesh));
  return mesh;
}

Matrix transfer_fields(MatchedMesh from, MatchedMesh to, const Matrix& values, const Options& options) {
  return pulled_back(from, to, values, options, [&](const SurfacePoint& point, Index column) {
    double sum = 0;
    for (int i = 0; i < 3; ++i) {
      // An unknown value spreads no further than it has weight.
      if (point.weights[i] > 0) sum += point.weights[i] * values(point.vertices[i], column);
    }
    return sum;
  });
}

Matrix transfer_labels(MatchedMesh from, MatchedMesh to, const Matrix& labels, const Options& options) {
  return pulled_back(from, to, labels, options, [&](const SurfacePoint& point, Index column) {
    const auto label = [&](Index i) { return labels(point.vertices[i], column); };
    Eigen::Vector3d votes(point.weights.data());
    for (int i = 0; i < 3; ++i) {
      if (label(i) == label((i + 1) % 3)) votes[i] += point.weights[(i + 1) % 3];
    }
    Index winner = 0;
    votes.maxCoeff(&winner);
    return label(winner);
  });
}

Matrix transfer_points(MatchedMesh from, MatchedMesh to, const Matrix& positions, const Options& options) {
  require(positions.cols() == 3, "a position has 3 coordinates, not ", positions.cols());
  const SingleActivity run(options, mapping_activity);
  const MappedSurface source(from);
  const MappedSurface target(to);
  const std::vector<ClosestPoint> images = map_rows(source, target, run);
  Matrix result = Matrix::Constant(positions.rows(), 3, std::nan(""));
  for (Index i = 0; i < positions.rows(); ++i) {
    run.check(1.0 * i / positions.rows());
    if (!positions.row(i).allFinite()) continue;
    const ClosestPoint point = closest_point(from.mesh, positions.row(i));
    const auto image = [&](Index corner) {
      return images[source.surface.row_of_vertex[from.mesh.triangles[point.triangle][corner]]];
    };
    Eigen::RowVector3d between = Eigen::RowVector3d::Zero();
    for (int corner = 0; corner < 3; ++corner)
      between += point.weights[corner] * target.at(image(corner), target.surface.positions);
    Index heaviest = 0;
    point.weights.maxCoeff(&heaviest);
    const SurfacePoint found = target.in_input(target.slide(image(heaviest), between));
    result.row(i) = Eigen::RowVector3d(position_of(found, to.mesh).data());
  }
  return result;
}

}  // namespace madmm
