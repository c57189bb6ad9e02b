#include "figure/level_set.hpp"

#include <array>
#include <map>
#include <vector>

#include "geometry/triangle_shape.hpp"

namespace madmm::figure {
namespace {

using Node = std::array<int, 3>;

Node moved(Node node, int axis, int step) {
  node[axis % 3] += step;
  return node;
}

/// Surface nets: a vertex in each cell of a grid that the surface crosses, and a quadrilateral around each
/// crossed edge of the grid. A cell is named by its lowest node.
class SurfaceNet {
 public:
  SurfaceNet(const Field& field, double cell) : field_(field), cell_(cell) {}

  Mesh follow_from(const Eigen::Vector3d& inside) {
    const Eigen::Vector3i start = (inside / cell_).array().round().cast<int>();
    Node node{start[0], start[1], start[2]};
    while (is_inside(moved(node, 1, 1))) ++node[1];
    vertex_of(node);
    // Visiting a cell adds its neighbours to the list.
    for (std::size_t visited = 0; visited < cells_.size();) visit(cells_[visited++]);
    return std::move(mesh_);
  }

  std::vector<std::array<int, 4>> quadrilaterals;

 private:
  bool is_inside(const Node& node) const {
    return field_(cell_ * Eigen::Vector3d(node[0], node[1], node[2])) < 0;
  }

  int vertex_of(const Node& cell) {
    const auto [entry, is_new] = vertices_.try_emplace(cell, static_cast<int>(cells_.size()));
    if (is_new) {
      cells_.push_back(cell);
      mesh_.vertices.push_back({cell_ * (cell[0] + 0.5), cell_ * (cell[1] + 0.5), cell_ * (cell[2] + 0.5)});
    }
    return entry->second;
  }

  void visit(Node cell) {
    std::array<bool, 8> inside{};
    const auto corner = [&](int bits) {
      return Node{cell[0] + (bits & 1), cell[1] + (bits >> 1 & 1), cell[2] + (bits >> 2)};
    };
    for (int bits = 0; bits < 8; ++bits) inside[bits] = is_inside(corner(bits));
    for (int bits = 0; bits < 8; ++bits) {
      for (int axis = 0; axis < 3; ++axis) {
        if (inside[bits] == inside[bits | 1 << axis]) continue;
        const Node edge = corner(bits);
        std::array around{vertex_of(edge), vertex_of(moved(edge, axis + 1, -1)),
                          vertex_of(moved(moved(edge, axis + 1, -1), axis + 2, -1)),
                          vertex_of(moved(edge, axis + 2, -1))};
        if (!inside[bits]) std::swap(around[1], around[3]);
        if (bits == 0) quadrilaterals.push_back(around);
      }
    }
  }

  const Field& field_;
  double cell_;
  std::map<Node, int> vertices_;
  std::vector<Node> cells_;
  Mesh mesh_;
};

/// Moves each vertex towards the middle of its neighbours, and back onto the surface by a Newton step.
void relax(const Field& field, const std::vector<std::array<int, 4>>& quadrilaterals, Mesh& mesh) {
  constexpr double step = 1e-5;
  std::vector<Eigen::Vector3d> sums(mesh.vertices.size(), Eigen::Vector3d::Zero());
  std::vector<int> counts(mesh.vertices.size());
  for (const auto& corners : quadrilaterals) {
    for (int i = 0; i < 4; ++i) {
      for (const int j : {i, (i + 1) % 4})
        sums[corners[i]] += Eigen::Vector3d(mesh.vertices[corners[j]].data());
      counts[corners[i]] += 2;
    }
  }
  for (std::size_t vertex = 0; vertex < sums.size(); ++vertex) {
    const Eigen::Vector3d point = sums[vertex] / counts[vertex];
    const double value = field(point);
    Eigen::Vector3d slope;
    for (int axis = 0; axis < 3; ++axis)
      slope[axis] = field(point + step * Eigen::Vector3d::Unit(axis)) - value;
    Eigen::Vector3d::Map(mesh.vertices[vertex].data()) = point - value * slope.normalized();
  }
}

}  // namespace

Mesh mesh_level_set(const Field& field, const Eigen::Vector3d& inside, double cell) {
  constexpr int relaxations = 5;
  SurfaceNet net(field, cell);
  Mesh mesh = net.follow_from(inside);
  for (int i = 0; i < relaxations; ++i) relax(field, net.quadrilaterals, mesh);
  for (const auto& [a, b, c, d] : net.quadrilaterals) {
    const auto& p = mesh.vertices;
    const bool cut_from_a = squared_distance(p[a], p[c]) <= squared_distance(p[b], p[d]);
    mesh.triangles.push_back({a, b, cut_from_a ? c : d});
    mesh.triangles.push_back({c, d, cut_from_a ? a : b});
  }
  return mesh;
}

}  // namespace madmm::figure
