#include "geometry/surface.hpp"

#include <Eigen/Geometry>
#include <cmath>
#include <utility>

#include "geometry/cotangent.hpp"
#include "geometry/orientation.hpp"

namespace madmm {
namespace {

double total_area(const Matrix& positions, const std::vector<std::array<int, 3>>& triangles) {
  double area = 0;
  for (const auto& [a, b, c] : triangles) {
    const Eigen::RowVector3d first = positions.row(b) - positions.row(a);
    const Eigen::RowVector3d second = positions.row(c) - positions.row(a);
    area += first.cross(second).norm() / 2;
  }
  return area;
}

}  // namespace

Surface::Surface(const Mesh& input, RepairedMesh repaired, const Vector& mass)
    : row_of_vertex(rows_without_gaps(input, repaired)), vertex_of_row(std::move(repaired.vertex_of_row)) {
  Mesh& mesh = repaired.mesh;
  orient_outwards(mesh);
  triangles = std::move(mesh.triangles);
  positions = Eigen::Map<const Matrix>(mesh.vertices.front().data(), std::ssize(mesh.vertices), 3);
  const Eigen::RowVector3d centre = mass.transpose() * positions;
  positions.rowwise() -= centre;
  positions /= positions.cwiseAbs().maxCoeff();  // This keeps the area in range.
  positions /= std::sqrt(total_area(positions, triangles));
}

Surface surface_of(const Mesh& input) {
  RepairedMesh repaired = repair_mesh(input, Fragments::drop);
  const Vector mass = cotangent_laplacian(repaired).mass;
  return {input, std::move(repaired), mass};
}

}  // namespace madmm
