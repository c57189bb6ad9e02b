#pragma once

#include <span>
#include <vector>

#include <madmm/mesh.hpp>

namespace madmm {

/// The sides of all triangles, grouped by edge in linear time. Any number of sides may share an edge.
class EdgeTable {
 public:
  struct Side {
    int high;    ///< The higher of its two vertices.
    int corner;  ///< 3·triangle + the place in the triangle of the vertex opposite.
  };

  explicit EdgeTable(const Mesh& mesh);

  /// Calls visit(high, sides) for each edge from `low` to a higher vertex, in rising order. The sides come in
  /// the order of their triangles.
  template <class Visit>
  void for_each_edge_from(int low, const Visit& visit) const {
    const Side* const end = sides_.data() + start_[low + 1];
    for (const Side* first = sides_.data() + start_[low]; first != end;) {
      const Side* last = first + 1;
      while (last != end && last->high == first->high) ++last;
      visit(first->high, std::span(first, last));
      first = last;
    }
  }

 private:
  std::vector<int> start_;  // The sides of each lower vertex begin here in sides_.
  std::vector<Side> sides_;
};

/// Returns the vertex that comes `ahead` places after a corner in its triangle.
inline int vertex_at(const Mesh& mesh, int corner, int ahead) {
  return mesh.triangles[corner / 3][(corner + ahead) % 3];
}

}  // namespace madmm
