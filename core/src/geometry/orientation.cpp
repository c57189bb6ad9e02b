#include "geometry/orientation.hpp"

#include <Eigen/Geometry>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "geometry/disjoint_sets.hpp"
#include "geometry/edge_table.hpp"

namespace madmm {
namespace {

using Place = Eigen::Vector3d;

Place position(const Mesh& mesh, int vertex) { return Place(mesh.vertices[vertex].data()); }

/// Pieces of triangles whose windings are known relative to each other. Member 2t of the sets is triangle t
/// as it is, and 2t + 1 its reverse.
class Windings {
 public:
  explicit Windings(std::size_t triangles) : sets_(2 * triangles) {}

  /// Returns the first triangle of its piece.
  int piece(int triangle) { return sets_.find(2 * triangle) / 2; }
  bool opposes_piece(int triangle) { return sets_.find(2 * triangle) % 2 == 1; }

  /// Within a piece, what is known already stands.
  void join(int a, int b, bool opposed) {
    if (piece(a) == piece(b)) return;
    sets_.join(2 * a, 2 * b + (opposed ? 1 : 0));
    sets_.join(2 * a + 1, 2 * b + (opposed ? 0 : 1));
  }

 private:
  DisjointSets sets_;
};

/// Neighbours that agree are joined first, so that a twisted handle cannot turn a part of a sound mesh over.
Windings join_neighbours(const Mesh& mesh) {
  const EdgeTable edges(mesh);
  Windings windings(mesh.triangles.size());
  std::vector<std::pair<int, int>> opposed;
  for (int low = 0; low < std::ssize(mesh.vertices); ++low) {
    edges.for_each_edge_from(low, [&](int /*high*/, std::span<const EdgeTable::Side> sides) {
      if (sides.size() != 2) return;
      const int a = sides[0].corner;
      const int b = sides[1].corner;
      // Triangles that are wound alike run along their edge in opposite directions.
      if (vertex_at(mesh, a, 1) == vertex_at(mesh, b, 1)) {
        opposed.emplace_back(a / 3, b / 3);
      } else {
        windings.join(a / 3, b / 3, false);
      }
    });
  }
  for (const auto& [a, b] : opposed) windings.join(a, b, true);
  return windings;
}

/// The sign of ∫ (p − c) · n dA over a piece with the centroid c.
class Enclosure {
 public:
  void add(const Place& a, const Place& b, const Place& c) {
    const Place normal = (b - a).cross(c - a);
    area_ += normal.norm();
    moment_ += normal.norm() * (a + b + c) / 3;
    normal_ += normal;
    flux_ += a.dot(normal);
  }

  bool faces_inwards() const { return flux_ * area_ < moment_.dot(normal_); }

 private:
  double area_ = 0;
  double flux_ = 0;
  Place moment_ = Place::Zero();
  Place normal_ = Place::Zero();
};

}  // namespace

void orient_outwards(Mesh& mesh) {
  Windings windings = join_neighbours(mesh);
  std::map<int, Enclosure> pieces;
  const int count = static_cast<int>(mesh.triangles.size());
  for (int t = 0; t < count; ++t) {
    auto& [a, b, c] = mesh.triangles[t];
    if (windings.opposes_piece(t)) std::swap(b, c);
    // Volumes are measured from a point of the piece, as the origin may be far away.
    const Place origin = position(mesh, mesh.triangles[windings.piece(t)][0]);
    pieces[windings.piece(t)].add(position(mesh, a) - origin, position(mesh, b) - origin,
                                  position(mesh, c) - origin);
  }
  for (int t = 0; t < count; ++t) {
    if (pieces[windings.piece(t)].faces_inwards()) std::swap(mesh.triangles[t][1], mesh.triangles[t][2]);
  }
}

}  // namespace madmm
