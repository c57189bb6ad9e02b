#include "geometry/weld.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <iterator>
#include <limits>
#include <map>
#include <utility>
#include <vector>

#include "base/boundary_vertices.hpp"
#include "base/hash.hpp"
#include "geometry/point_tree.hpp"
#include "geometry/triangle_shape.hpp"

namespace madmm {
namespace {

/// The square of this squared length, which an area needs, is still far from underflow.
constexpr double no_length = 1e-120;

/// Returns the vertices that triangles do not surround.
std::vector<int> open_vertices(const Mesh& mesh) {
  const std::vector<VertexKind> kinds = classify_vertices(mesh);
  std::vector<int> open;
  for (int v = 0; v < std::ssize(kinds); ++v) {
    if (kinds[v] != VertexKind::interior) open.push_back(v);
  }
  return open;
}

Index join_empty_edges(const Mesh& mesh, DisjointSets& welded) {
  Index joined = 0;
  for (const auto& triangle : mesh.triangles) {
    for (int i = 0; i < 3; ++i) {
      const int a = triangle[i];
      const int b = triangle[(i + 1) % 3];
      if (squared_distance(mesh.vertices[a], mesh.vertices[b]) < no_length) joined += welded.join(a, b);
    }
  }
  return joined;
}

Index join_equal_among(const std::vector<int>& vertices, const Mesh& mesh, DisjointSets& welded) {
  std::vector<std::pair<std::array<double, 3>, int>> places;
  places.reserve(vertices.size());
  for (const int v : vertices) places.emplace_back(mesh.vertices[v], v);
  std::sort(places.begin(), places.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
  Index joined = 0;
  for (std::size_t i = 1; i < places.size(); ++i) {
    if (places[i].first == places[i - 1].first) joined += welded.join(places[i].second, places[i - 1].second);
  }
  return joined;
}

std::uint64_t hash_of_place(const std::array<double, 3>& place) {
  std::uint64_t hash = 0;
  for (const double x : place) hash = scramble(hash ^ std::bit_cast<std::uint64_t>(x + 0.0));  // −0 is +0.
  return hash;
}

/// Joins pieces that have all their vertices in the same places, as do the front and back of a double-sided
/// surface. Most of those vertices are not open.
Index join_copies(const Mesh& mesh, DisjointSets& welded) {
  const int count = static_cast<int>(mesh.vertices.size());
  DisjointSets pieces(count);
  for (const auto& [a, b, c] : mesh.triangles) {
    pieces.join(a, b);
    pieces.join(a, c);
  }
  std::vector<std::uint64_t> hashes(count);  // A piece has its hash at its lowest vertex.
  for (int v = 0; v < count; ++v) {
    if (const int piece = pieces.find(v); piece != v) {
      if (hashes[piece] == 0) hashes[piece] = hash_of_place(mesh.vertices[piece]);
      hashes[piece] += hash_of_place(mesh.vertices[v]);
    }
  }
  std::vector<std::uint64_t> sorted;
  std::copy_if(hashes.begin(), hashes.end(), std::back_inserter(sorted), [](auto hash) { return hash != 0; });
  std::sort(sorted.begin(), sorted.end());
  if (std::adjacent_find(sorted.begin(), sorted.end()) == sorted.end()) return 0;

  std::map<std::uint64_t, std::vector<int>> copies;
  for (int v = 0; v < count; ++v) {
    const std::uint64_t hash = hashes[pieces.find(v)];
    const auto [first, last] = std::equal_range(sorted.begin(), sorted.end(), hash);
    if (last - first > 1) copies[hash].push_back(v);
  }
  Index joined = 0;
  for (const auto& [hash, vertices] : copies) joined += join_equal_among(vertices, mesh, welded);
  return joined;
}

/// Both kinds are joined in one step, as either would hide what the other looks for.
Index join_equal_vertices(const Mesh& mesh, DisjointSets& welded) {
  return join_equal_among(open_vertices(mesh), mesh, welded) + join_copies(mesh, welded);
}

/// Returns the squared length of each vertex's shortest edge, which is infinite if it has none.
std::vector<double> shortest_edges(const Mesh& mesh) {
  std::vector<double> shortest(mesh.vertices.size(), std::numeric_limits<double>::infinity());
  for (const auto& triangle : mesh.triangles) {
    for (int i = 0; i < 3; ++i) {
      const int a = triangle[i];
      const int b = triangle[(i + 1) % 3];
      if (a == b) continue;
      const double length = squared_distance(mesh.vertices[a], mesh.vertices[b]);
      shortest[a] = std::min(shortest[a], length);
      shortest[b] = std::min(shortest[b], length);
    }
  }
  return shortest;
}

Index join_across_cracks(const Mesh& mesh, DisjointSets& welded) {
  std::vector<int> open = open_vertices(mesh);
  if (open.empty()) return 0;
  const std::vector<double> shortest = shortest_edges(mesh);
  std::erase_if(open, [&](int v) { return std::isinf(shortest[v]); });
  if (open.empty()) return 0;

  Matrix points(open.size(), 3);
  for (Index i = 0; i < points.rows(); ++i) std::copy_n(mesh.vertices[open[i]].data(), 3, &points(i, 0));
  const PointTree tree(std::move(points));
  std::vector<int> near(std::min<std::size_t>(open.size(), 8));
  std::vector<double> gaps(near.size());
  Index joined = 0;
  for (const int v : open) {
    tree.nearest(mesh.vertices[v].data(), near, gaps);
    for (std::size_t i = 0; i < near.size(); ++i) {
      const int other = open[near[i]];
      if (gaps[i] < widest_crack * widest_crack * std::min(shortest[v], shortest[other])) {
        joined += welded.join(v, other);
      }
    }
  }
  return joined;
}

}  // namespace

Index weld_seams(Mesh& mesh, DisjointSets& welded) {
  Index total = 0;
  for (const auto join : {join_equal_vertices, join_across_cracks, join_empty_edges}) {
    const Index joined = join(mesh, welded);
    if (joined == 0) continue;
    total += joined;
    for (auto& triangle : mesh.triangles) {
      for (int& v : triangle) v = welded.find(v);
    }
  }
  return total;
}

}  // namespace madmm
