#include <algorithm>
#include <utility>

#include "base/repairs.hpp"
#include "io/meshes/mesh_formats.hpp"

namespace madmm::io {
namespace {

/// A polygon seen along its mean normal.
class FlatPolygon {
 public:
  FlatPolygon(const Mesh& mesh, std::span<const std::array<int, 3>> fan) : vertices_(mesh.vertices) {
    for (const auto& [a, b, c] : fan) {
      const auto part = cross(a, b, c);
      for (int axis = 0; axis < 3; ++axis) normal_[axis] += part[axis];
    }
  }

  /// It is positive if a, b, c turn as the polygon does.
  double turn(int a, int b, int c) const {
    const auto part = cross(a, b, c);
    return part[0] * normal_[0] + part[1] * normal_[1] + part[2] * normal_[2];
  }

  /// Says whether the triangle at this corner lies inside the polygon.
  bool is_ear(const std::vector<int>& ring, std::size_t corner) const {
    const int a = ring[(corner + ring.size() - 1) % ring.size()];
    const int b = ring[corner];
    const int c = ring[(corner + 1) % ring.size()];
    return turn(a, b, c) > 0 && std::none_of(ring.begin(), ring.end(), [&](int v) {
             return v != a && v != b && v != c && turn(a, b, v) >= 0 && turn(b, c, v) >= 0 &&
                    turn(c, a, v) >= 0;
           });
  }

 private:
  std::array<double, 3> cross(int a, int b, int c) const {
    const auto& p = vertices_[a];
    const auto& q = vertices_[b];
    const auto& r = vertices_[c];
    const auto component = [&](int i, int j) {
      return (q[i] - p[i]) * (r[j] - p[j]) - (q[j] - p[j]) * (r[i] - p[i]);
    };
    return {component(1, 2), component(2, 0), component(0, 1)};
  }

  const std::vector<std::array<double, 3>>& vertices_;
  std::array<double, 3> normal_{};
};

/// Replaces a fan that folds over by the ears of its polygon. One that crosses itself runs out of ears, and
/// its rest stays a fan.
void unfold_fan(const Mesh& mesh, std::span<std::array<int, 3>> fan) {
  constexpr std::size_t most_corners = 1000;  // The search for ears is cubic at worst.
  const FlatPolygon polygon(mesh, fan);
  const auto folds = [&](const std::array<int, 3>& t) { return polygon.turn(t[0], t[1], t[2]) < 0; };
  if (fan.size() > most_corners || std::none_of(fan.begin(), fan.end(), folds)) return;

  std::vector<int> ring{fan[0][0], fan[0][1]};
  for (const auto& triangle : fan) ring.push_back(triangle[2]);
  auto next = fan.begin();
  for (std::size_t corner = 1, misses = 0; ring.size() > 3 && misses < ring.size(); corner %= ring.size()) {
    if (polygon.is_ear(ring, corner)) {
      *next++ = {ring[(corner + ring.size() - 1) % ring.size()], ring[corner],
                 ring[(corner + 1) % ring.size()]};
      ring.erase(ring.begin() + static_cast<std::ptrdiff_t>(corner));
      misses = 0;
    } else {
      ++corner;
      ++misses;
    }
  }
  for (std::size_t i = 2; i < ring.size(); ++i) *next++ = {ring[0], ring[i - 1], ring[i]};
}

}  // namespace

void MeshBuilder::add_face(std::span<const int> corners) {
  auto& triangles = file_.mesh.triangles;
  if (corners.size() > 3) polygons_.push_back({triangles.size(), corners.size() - 2});
  for (std::size_t i = 2; i < corners.size(); ++i)
    triangles.push_back({corners[0], corners[i - 1], corners[i]});
  ++file_.faces;
}

void MeshBuilder::append(const MeshBuilder& part) {
  Mesh& mesh = file_.mesh;
  const Mesh& more = part.file_.mesh;
  for (const Polygon& polygon : part.polygons_) {
    polygons_.push_back({mesh.triangles.size() + polygon.first_triangle, polygon.triangles});
  }
  mesh.vertices.insert(mesh.vertices.end(), more.vertices.begin(), more.vertices.end());
  mesh.triangles.insert(mesh.triangles.end(), more.triangles.begin(), more.triangles.end());
  file_.faces += part.file_.faces;
}

ParsedMesh MeshBuilder::finish() && {
  if (!file_.tetrahedra.empty()) {
    file_.skipped_cells += std::exchange(file_.faces, 0);
    file_.mesh.triangles.clear();
    polygons_.clear();
  }
  note_repair(file_.repairs, "curved_elements", curved_cells_, "Elements of a higher order",
              "taken by their corners");
  for (const Polygon& polygon : polygons_) {
    unfold_fan(file_.mesh,
               std::span(file_.mesh.triangles).subspan(polygon.first_triangle, polygon.triangles));
  }
  note_repair(file_.repairs, "polygons", std::ssize(polygons_), "Faces with more than three corners",
              "cut into triangles");
  return std::move(file_);
}

}  // namespace madmm::io
