#include "geometry/surface.hpp"

#include <Eigen/Geometry>
#include <cmath>

#include "geometry/point_tree.hpp"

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

Surface::Surface(const Mesh& mesh, const Laplacian& laplacian)
    : row_of_vertex(laplacian.row_of_vertex), vertex_of_row(laplacian.mass.size()) {
  std::vector<int> left_out;
  for (int vertex = static_cast<int>(row_of_vertex.size()) - 1; vertex >= 0; --vertex) {
    if (row_of_vertex[vertex] < 0) {
      left_out.push_back(vertex);
    } else {
      vertex_of_row[row_of_vertex[vertex]] = vertex;
    }
  }
  for (const auto& corners : mesh.triangles) {
    const int a = row_of_vertex[corners[0]];
    const int b = row_of_vertex[corners[1]];
    const int c = row_of_vertex[corners[2]];
    if (a >= 0 && b >= 0 && c >= 0 && a != b && b != c && c != a) triangles.push_back({a, b, c});
  }

  const Eigen::Map<const Matrix> vertices(mesh.vertices.front().data(), std::ssize(mesh.vertices), 3);
  positions = vertices(vertex_of_row, Eigen::all);
  const Eigen::RowVector3d centre = laplacian.mass.transpose() * positions;
  positions.rowwise() -= centre;
  // In two steps, as the area itself may overflow in the mesh's units.
  const double extent = positions.cwiseAbs().maxCoeff();
  positions /= extent;
  const double side = std::sqrt(total_area(positions, triangles));
  positions /= side;

  if (left_out.empty()) return;
  const PointTree kept(positions);
  for (const int vertex : left_out) {
    const Eigen::RowVector3d position = (vertices.row(vertex) - centre) / extent / side;
    row_of_vertex[vertex] = kept.nearest(position.data());
  }
}

}  // namespace madmm
