#include "problems/correspondence/tangents.hpp"

#include <algorithm>

#include <Eigen/Geometry>

namespace madmm {

Matrix vertex_normals(const Matrix& positions, std::span<const std::array<int, 3>> triangles) {
  Matrix normals = Matrix::Zero(positions.rows(), 3);
  for (const auto& corners : triangles) {
    const Eigen::RowVector3d first = positions.row(corners[1]) - positions.row(corners[0]);
    const Eigen::RowVector3d second = positions.row(corners[2]) - positions.row(corners[0]);
    for (const int corner : corners) normals.row(corner) += first.cross(second);
  }
  for (auto normal : normals.rowwise()) normal.normalize();
  return normals;
}

// By Green's theorem, the mean gradient over the triangles around a vertex is a sum over the corners of each
// of the value times the opposite side, turned by a right angle. The triangles are first laid flat along the
// normal.
Tangents::Tangents(const Surface& surface, std::span<const int> rows) {
  std::vector<std::vector<Term>> stencils(rows.size());
  const Matrix normals = vertex_normals(surface.positions, surface.triangles);
  std::vector<int> place_of_row(normals.rows(), -1);
  for (int place = 0; place < std::ssize(rows); ++place) place_of_row[rows[place]] = place;
  for (const int row : rows) stencil_of_place_.push_back(place_of_row[row]);
  std::vector<double> areas(rows.size());
  const auto add = [&](int place, int row, double along_u, double along_v) {
    std::vector<Term>& stencil = stencils[place];
    auto term = std::ranges::find(stencil, row, &Term::row);
    if (term == stencil.end()) term = stencil.insert(term, {row, 0, 0});
    term->along_u += static_cast<float>(along_u);
    term->along_v += static_cast<float>(along_v);
  };
  for (const auto& corners : surface.triangles) {
    for (const int centre : corners) {
      const int place = place_of_row[centre];
      if (place < 0 || normals.row(centre).isZero()) continue;
      const Eigen::RowVector3d normal = normals.row(centre);
      const Eigen::RowVector3d u = normal.unitOrthogonal();
      const Eigen::RowVector3d v = normal.cross(u);
      std::array<Eigen::RowVector3d, 3> sides;
      for (int i = 0; i < 3; ++i) {
        sides[i] = surface.positions.row(corners[(i + 2) % 3]) - surface.positions.row(corners[(i + 1) % 3]);
        add(place, corners[i], -sides[i].dot(v), sides[i].dot(u));
      }
      areas[place] += sides[0].cross(sides[1]).dot(normal);
    }
  }
  for (std::size_t place = 0; place < rows.size(); ++place) {
    const auto scale = static_cast<float>(areas[place] > 1e-30 ? 1 / areas[place] : 0);
    for (const Term& term : stencils[place])
      terms_.push_back({term.row, scale * term.along_u, scale * term.along_v});
    starts_.push_back(static_cast<int>(terms_.size()));
  }
}

}  // namespace madmm
