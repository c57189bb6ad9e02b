#include "geometry/repeated_polygons.hpp"

#include <Eigen/Geometry>
#include <map>
#include <set>
#include <span>
#include <utility>

#include "geometry/disjoint_sets.hpp"

namespace madmm {
namespace {

/// Says whether the triangles of two corners lie on top of each other along the edge that is opposite both.
bool folds_back(const Mesh& mesh, int a, int b) {
  constexpr double least_cosine = 0.7;
  const auto at = [&](int corner, int ahead) {
    return Eigen::Vector3d(mesh.vertices[vertex_at(mesh, corner, ahead)].data());
  };
  const auto normal = [&](int corner) -> Eigen::Vector3d {
    return (at(a, 2) - at(a, 1)).cross(at(corner, 0) - at(a, 1)).normalized();
  };
  return normal(a).dot(normal(b)) > least_cosine;
}

using Outline = std::vector<std::pair<int, int>>;  // Its edges are in rising order.

}  // namespace

std::vector<int> repeated_polygons(const Mesh& mesh, const EdgeTable& edges) {
  const int count = static_cast<int>(mesh.triangles.size());
  DisjointSets patches(count);
  std::vector<std::pair<int, Outline::value_type>> rim_sides;
  for (int low = 0; low < std::ssize(mesh.vertices); ++low) {
    edges.for_each_edge_from(low, [&](int high, std::span<const EdgeTable::Side> sides) {
      if (sides.size() == 2 && !folds_back(mesh, sides[0].corner, sides[1].corner)) {
        patches.join(sides[0].corner / 3, sides[1].corner / 3);
      } else {
        for (const EdgeTable::Side side : sides) rim_sides.push_back({side.corner / 3, {low, high}});
      }
    });
  }
  std::map<int, Outline> outlines;
  for (const auto& [triangle, edge] : rim_sides) outlines[patches.find(triangle)].push_back(edge);
  std::vector<int> sizes(count);
  for (int t = 0; t < count; ++t) ++sizes[patches.find(t)];

  std::set<Outline> seen;
  std::vector<bool> repeats(count);
  for (auto& [patch, outline] : outlines) {
    if (sizes[patch] + 2 == std::ssize(outline)) repeats[patch] = !seen.insert(std::move(outline)).second;
  }
  std::vector<int> triangles;
  for (int t = 0; t < count; ++t) {
    if (repeats[patches.find(t)]) triangles.push_back(t);
  }
  return triangles;
}

}  // namespace madmm
