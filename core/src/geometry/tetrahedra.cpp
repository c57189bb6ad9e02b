#include <madmm/tetrahedra.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include <Eigen/Geometry>

#include "base/lists.hpp"
#include "base/memory.hpp"
#include "base/polling.hpp"
#include "base/repairs.hpp"
#include "geometry/components.hpp"

namespace madmm {
namespace {

using Tetrahedron = std::array<int, 4>;

// These are the corners of the face opposite each corner. They face outwards where the volume is positive.
constexpr std::array<std::array<int, 3>, 4> faces_of_tetrahedron{
    {{1, 2, 3}, {0, 3, 2}, {0, 1, 3}, {0, 2, 1}}};

/// Checks the mesh, and returns a power of two that brings its coordinates to about 1.
double checked_scale(const TetrahedralMesh& mesh) {
  require(!mesh.tetrahedra.empty(), "the mesh has no tetrahedra");
  require(12 * mesh.tetrahedra.size() + mesh.vertices.size() < std::numeric_limits<int>::max(),
          "the mesh has ", mesh.tetrahedra.size(), " tetrahedra, and the limit is about 170 million");
  double largest = std::numeric_limits<double>::min();
  for (const Tetrahedron& corners : mesh.tetrahedra) {
    for (const int v : corners) {
      if (v < 0 || v >= std::ssize(mesh.vertices)) {
        refuse("tetrahedron ", &corners - mesh.tetrahedra.data(), " uses vertex ", v,
               ", which is out of range: the mesh has ", mesh.vertices.size(), " vertices, numbered from 0");
      }
      for (const double coordinate : mesh.vertices[v]) {
        if (!std::isfinite(coordinate))
          refuse("vertex ", v, " has the coordinate ", coordinate, "; coordinates must be finite");
        largest = std::max(largest, std::abs(coordinate));
      }
    }
  }
  return std::ldexp(1.0, -std::ilogb(largest));
}

struct TetrahedronShape {
  TetrahedronShape(const TetrahedralMesh& mesh, const Tetrahedron& corners, double scale) {
    std::array<Eigen::Vector3d, 4> p;
    for (int i = 0; i < 4; ++i) p[i] = scale * Eigen::Vector3d(mesh.vertices[corners[i]].data());
    double largest = 0;
    for (int i = 0; i < 4; ++i) {
      const auto [a, b, c] = faces_of_tetrahedron[i];
      normals[i] = (p[b] - p[a]).cross(p[c] - p[a]);
      largest = std::max(largest, normals[i].norm());
    }
    volume = normals[0].dot(p[1] - p[0]) / 6;
    // Its weights grow as its height shrinks, and under this share of its width they would drown the others'.
    constexpr double least_height = 1e-9;
    flat = !(6 * std::abs(volume) > least_height * largest * std::sqrt(largest));
  }

  /// Returns ∫ ∇φᵢ·∇φⱼ, where the gradient of a corner's hat function is its opposite normal over six
  /// volumes.
  double stiffness(int i, int j) const { return normals[i].dot(normals[j]) / (36 * std::abs(volume)); }

  std::array<Eigen::Vector3d, 4> normals;  // Each is as long as twice the area of its face.
  double volume;                           // It has the sign of the orientation.
  bool flat;
};

/// Calls visit(first place, copies) for each group of places whose sets of vertices are equal, in linear
/// time: the sets are dealt out by their lowest vertex, and only then sorted. `sorted_set(place)` is an array
/// in rising order.
template <class SortedSet, class Visit>
void for_each_equal_set(Index places, Index vertices, const RunContext& run, const SortedSet& sorted_set,
                        const Visit& visit) {
  ThrottledPoll ask(run);
  std::vector<int> ends(vertices + 1);
  for (int place = 0; place < places; ++place) ++ends[sorted_set(place)[0] + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<std::pair<decltype(sorted_set(0)), int>> sets(places);
  for (int place = 0; place < places; ++place) {
    ask();
    const auto set = sorted_set(place);
    sets[ends[set[0]]++] = {set, place};
  }
  for (Index v = 0; v < vertices; ++v) {
    ask();
    std::sort(sets.begin() + (v == 0 ? 0 : ends[v - 1]), sets.begin() + ends[v]);
  }
  for (Index first = 0, end = 0; first < places; first = end) {
    while (end < places && sets[end].first == sets[first].first) ++end;
    visit(sets[first].second, end - first);
  }
}

template <std::size_t size>
std::array<int, size> in_rising_order(std::array<int, size> corners) {
  std::sort(corners.begin(), corners.end());
  return corners;
}

/// Returns for each vertex the first of the tetrahedra's vertices at its place. Meshes that were saved cell
/// by cell or block by block repeat them.
std::vector<int> first_at_place(const TetrahedralMesh& mesh, const RunContext& run) {
  std::vector<bool> used(mesh.vertices.size());
  for (const Tetrahedron& corners : mesh.tetrahedra) {
    for (const int v : corners) used[v] = true;
  }
  std::vector<std::pair<std::array<double, 3>, int>> places;
  for (int v = 0; v < std::ssize(used); ++v) {
    if (used[v]) places.emplace_back(mesh.vertices[v], v);
  }
  ThrottledPoll ask(run);
  std::sort(places.begin(), places.end(), [&](const auto& a, const auto& b) { return ask(), a < b; });
  std::vector<int> firsts = numbers_below(std::ssize(used));
  for (std::size_t i = 1; i < places.size(); ++i) {
    if (places[i].first == places[i - 1].first) firsts[places[i].second] = firsts[places[i - 1].second];
  }
  return firsts;
}

/// Returns the distinct tetrahedra in their order, with each corner replaced by its entry of `firsts`. Gmsh 2
/// lists an element once for each physical group.
std::vector<Tetrahedron> without_repeats(const TetrahedralMesh& mesh, std::span<const int> firsts,
                                         const RunContext& run) {
  const auto welded = [&](Index t) {
    const auto [a, b, c, d] = mesh.tetrahedra[t];
    return Tetrahedron{firsts[a], firsts[b], firsts[c], firsts[d]};
  };
  std::vector<bool> first(mesh.tetrahedra.size());
  for_each_equal_set(
      std::ssize(mesh.tetrahedra), std::ssize(mesh.vertices), run,
      [&](int t) { return in_rising_order(welded(t)); }, [&](int t, Index /*copies*/) { first[t] = true; });
  std::vector<Tetrahedron> distinct;
  for (Index t = 0; t < std::ssize(first); ++t) {
    if (first[t]) distinct.push_back(welded(t));
  }
  return distinct;
}

SparseMatrix assemble_elements(const TetrahedralMesh& mesh, std::span<const Tetrahedron> tetrahedra,
                               double scale, const KeptVertices& kept, const RunContext& run) {
  ThrottledPoll ask(run);
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(6 * tetrahedra.size() + kept.rows);
  Vector diagonal = Vector::Zero(kept.rows);
  for (const Tetrahedron& corners : tetrahedra) {
    ask();
    if (kept.row_of_vertex[corners[0]] < 0) continue;
    const TetrahedronShape shape(mesh, corners, scale);
    for (int i = 1; i < 4; ++i) {
      for (int j = 0; j < i; ++j) {
        const auto [low, high] = std::minmax(kept.row_of_vertex[corners[i]], kept.row_of_vertex[corners[j]]);
        const double value = entries.emplace_back(high, low, shape.stiffness(i, j)).value();
        diagonal[low] -= value;
        diagonal[high] -= value;
      }
    }
  }
  for (int row = 0; row < kept.rows; ++row) entries.emplace_back(row, row, diagonal[row]);
  SparseMatrix lower(kept.rows, kept.rows);
  lower.setFromTriplets(entries.begin(), entries.end());
  run.check();
  return lower.selfadjointView<Eigen::Lower>();
}

}  // namespace

Laplacian detail::make_tetrahedral_laplacian(const TetrahedralMesh& mesh, Fragments fragments,
                                             const Options& options) {
  const SingleActivity run(options, "Building the Laplacian");
  const double scale = checked_scale(mesh);
  require_memory(200.0 * static_cast<double>(mesh.tetrahedra.size()), "the Laplacian of these tetrahedra");
  Laplacian laplacian;
  const std::vector<int> firsts = first_at_place(mesh, run);
  Index copies = 0;
  for (int v = 0; v < std::ssize(firsts); ++v) copies += firsts[v] != v ? 1 : 0;
  note_repair(laplacian.repairs, "duplicate_vertices", copies, "Duplicate vertices", "welded");
  std::vector<Tetrahedron> tetrahedra = without_repeats(mesh, firsts, run);
  note_repair(laplacian.repairs, "duplicate_tetrahedra", std::ssize(mesh.tetrahedra) - std::ssize(tetrahedra),
              "Duplicate tetrahedra", "dropped");

  Vector volumes = Vector::Zero(std::ssize(mesh.vertices));
  DisjointSets components(mesh.vertices.size());
  ThrottledPoll ask(run);
  const auto flat = std::erase_if(tetrahedra, [&](const Tetrahedron& corners) {
    ask();
    const TetrahedronShape shape(mesh, corners, scale);
    if (shape.flat) return true;
    for (const int v : corners) {
      volumes[v] += std::abs(shape.volume) / 4;
      components.join(corners[0], v);
    }
    return false;
  });
  require(!tetrahedra.empty(), "the mesh has no volume: the corners of every tetrahedron lie in a plane");
  note_repair(laplacian.repairs, "flat_tetrahedra", static_cast<Index>(flat), "Tetrahedra without volume",
              "dropped");
  note_repair(laplacian.repairs, "unused_vertices", (volumes.array() == 0).count() - copies,
              "Vertices in no tetrahedron", "left out");

  KeptVertices kept = keep_components(components, volumes, fragments, laplacian.repairs);
  laplacian.mass.resize(kept.rows);
  for (Index v = 0; v < volumes.size(); ++v) {
    if (kept.row_of_vertex[v] >= 0) laplacian.mass[kept.row_of_vertex[v]] = volumes[v];
  }
  // Masses grow with the cube of the lengths, and the stiffness with the lengths.
  const double volume = laplacian.mass.sum();
  laplacian.mass /= volume;
  laplacian.stiffness = assemble_elements(mesh, tetrahedra, scale, kept, run) / std::cbrt(volume);
  laplacian.components = kept.components;
  for (const int first : firsts) laplacian.row_of_vertex.push_back(kept.row_of_vertex[first]);
  return laplacian;
}

Mesh boundary_of(const TetrahedralMesh& mesh, const Options& options) {
  const SingleActivity run(options, "Finding the boundary");
  const double scale = checked_scale(mesh);
  const std::vector<Tetrahedron> tetrahedra = without_repeats(mesh, first_at_place(mesh, run), run);
  const auto face = [&](int place) {
    const Tetrahedron& corners = tetrahedra[place / 4];
    const auto [a, b, c] = faces_of_tetrahedron[place % 4];
    return std::array{corners[a], corners[b], corners[c]};
  };
  Mesh boundary{mesh.vertices, {}};
  for_each_equal_set(
      4 * std::ssize(tetrahedra), std::ssize(mesh.vertices), run,
      [&](int place) { return in_rising_order(face(place)); },
      [&](int place, Index copies) {
        if (copies > 1) return;
        auto& triangle = boundary.triangles.emplace_back(face(place));
        if (TetrahedronShape(mesh, tetrahedra[place / 4], scale).volume < 0)
          std::swap(triangle[1], triangle[2]);
      });
  return boundary;
}

}  // namespace madmm
