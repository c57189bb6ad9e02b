#include "geometry/repair.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/repairs.hpp"
#include "base/require.hpp"
#include "geometry/components.hpp"
#include "geometry/edge_table.hpp"
#include "geometry/point_tree.hpp"
#include "geometry/repeated_polygons.hpp"
#include "geometry/triangle_shape.hpp"
#include "geometry/weld.hpp"

namespace madmm {
namespace {

void validate_mesh(const Mesh& mesh) {
  require(!mesh.triangles.empty(), "the mesh has no triangles");
  // At worst a triangle adds six entries to a Laplacian and a vertex one, and these are counted in int.
  require(6 * mesh.triangles.size() + mesh.vertices.size() < std::numeric_limits<int>::max(), "the mesh has ",
          mesh.triangles.size(), " triangles, and the limit is about 300 million");
  const Index vertices = std::ssize(mesh.vertices);
  for (Index v = 0; v < vertices; ++v) {
    for (const double coordinate : mesh.vertices[v]) {
      if (!std::isfinite(coordinate)) {
        refuse("vertex ", v, " has the coordinate ", coordinate, "; coordinates must be finite");
      }
    }
  }
  for (Index t = 0; t < std::ssize(mesh.triangles); ++t) {
    for (const int v : mesh.triangles[t]) {
      if (v < 0 || v >= vertices) {
        refuse("triangle ", t, " uses vertex ", v, ", which is out of range: the mesh has ", vertices,
               " vertices, numbered from 0");
      }
    }
  }
}

/// Areas are computed through fourth powers of lengths, which must neither overflow nor underflow. Scaling by
/// a power of two is exact.
void rescale_extreme_units(Mesh& mesh, std::vector<Repair>& repairs) {
  double largest = 0;
  for (const auto& triangle : mesh.triangles) {
    for (const int v : triangle) {
      const auto& [x, y, z] = mesh.vertices[v];
      largest = std::max({largest, std::abs(x), std::abs(y), std::abs(z)});
    }
  }
  if (largest == 0 || (largest > 1e-20 && largest < 1e20)) return;
  const int exponent = -std::ilogb(largest);
  for (auto& vertex : mesh.vertices) {
    for (double& coordinate : vertex) coordinate = std::ldexp(coordinate, exponent);
  }
  repairs.push_back(
      {"extreme_units", 1, concat("Coordinates of size ", largest, " were scaled to about 1.")});
}

Index drop_collapsed_triangles(Mesh& mesh) {
  return std::erase_if(mesh.triangles,
                       [](const auto& t) { return t[0] == t[1] || t[1] == t[2] || t[2] == t[0]; });
}

struct EdgeSurvey {
  std::vector<int> boundary;  // This lists the lower vertex of each boundary edge.
  Index non_manifold = 0;
  Index flipped = 0;
  std::vector<int> repeated_triangles;  // Some are listed more than once.
};

EdgeSurvey survey_edges(const Mesh& mesh, const RunContext& run) {
  const EdgeTable edges(mesh);
  ThrottledPoll ask(run);
  EdgeSurvey survey;
  std::vector<std::pair<int, int>> fan;  // Each side has its opposite vertex and its triangle.
  for (int low = 0; low < std::ssize(mesh.vertices); ++low) {
    ask();
    edges.for_each_edge_from(low, [&](int /*high*/, std::span<const EdgeTable::Side> sides) {
      if (sides.size() == 1) return survey.boundary.push_back(low);
      if (sides.size() == 2) {
        survey.flipped += vertex_at(mesh, sides[0].corner, 1) == vertex_at(mesh, sides[1].corner, 1) ? 1 : 0;
        if (vertex_at(mesh, sides[0].corner, 0) != vertex_at(mesh, sides[1].corner, 0)) return;
      } else {
        ++survey.non_manifold;
      }
      fan.clear();
      for (const EdgeTable::Side side : sides)
        fan.emplace_back(vertex_at(mesh, side.corner, 0), side.corner / 3);
      std::sort(fan.begin(), fan.end());
      for (std::size_t i = 1; i < fan.size(); ++i) {
        if (fan[i].first == fan[i - 1].first) survey.repeated_triangles.push_back(fan[i].second);
      }
    });
  }
  if (survey.non_manifold > 0 && survey.repeated_triangles.empty()) {
    survey.repeated_triangles = repeated_polygons(mesh, edges);
  }
  return survey;
}

/// Welds and drops triangles until nothing changes: a second copy of a surface hides the seams of the first.
EdgeSurvey mend_connectivity(Mesh& mesh, DisjointSets& welded, std::vector<Repair>& repairs,
                             const RunContext& run) {
  Index joined = 0;
  Index collapsed = drop_collapsed_triangles(mesh);
  Index repeated = 0;
  EdgeSurvey survey;
  do {
    for (const int t : survey.repeated_triangles) mesh.triangles[t] = {};
    repeated += drop_collapsed_triangles(mesh);
    run.check();
    joined += weld_seams(mesh, welded);
    run.check();
    collapsed += drop_collapsed_triangles(mesh);
    survey = survey_edges(mesh, run);
  } while (!survey.repeated_triangles.empty());

  note_repair(repairs, "duplicate_vertices", joined, "Duplicate vertices", "welded");
  note_repair(repairs, "collapsed_triangles", collapsed, "Triangles with two corners in one place",
              "dropped");
  note_repair(repairs, "duplicate_triangles", repeated, "Duplicate triangles", "dropped");
  note_repair(repairs, "non_manifold_edges", survey.non_manifold, "Edges of more than two triangles",
              "kept, with a weight from each triangle");
  note_repair(repairs, "flipped_edges", survey.flipped, "Edges between triangles that face opposite ways",
              "kept, as orientation does not matter");
  return survey;
}

/// Returns three times the mass of each vertex.
Vector adjacent_areas(const Mesh& mesh, std::vector<Repair>& repairs) {
  Vector areas = Vector::Zero(std::ssize(mesh.vertices));
  Index mollified = 0;
  for (const auto& triangle : mesh.triangles) {
    const TriangleShape shape(mesh, triangle);
    mollified += shape.mollified() ? 1 : 0;
    for (const int v : triangle) areas[v] += shape.area();
  }
  require(mollified < std::ssize(mesh.triangles),
          "the mesh has no area: the corners of every triangle lie on a line");
  note_slivers(repairs, mollified);
  return areas;
}

void compact_mesh(RepairedMesh& repaired, const KeptVertices& kept) {
  Mesh& mesh = repaired.mesh;
  repaired.vertex_of_row.resize(kept.rows);
  for (int v = 0; v < std::ssize(mesh.vertices); ++v) {
    if (const int row = kept.row_of_vertex[v]; row >= 0) {
      repaired.vertex_of_row[row] = v;
      mesh.vertices[row] = mesh.vertices[v];
    }
  }
  if (kept.rows == std::ssize(mesh.vertices)) return;
  mesh.vertices.resize(kept.rows);
  for (auto& triangle : mesh.triangles) {
    for (int& v : triangle) v = kept.row_of_vertex[v];
  }
  std::erase_if(mesh.triangles, [](const auto& triangle) { return triangle[0] < 0; });
}

}  // namespace

RepairedMesh repair_mesh(const Mesh& input, Fragments fragments, const RunContext& run) {
  validate_mesh(input);
  RepairedMesh repaired;
  Mesh& mesh = repaired.mesh = input;
  rescale_extreme_units(mesh, repaired.repairs);
  DisjointSets welded(input.vertices.size());
  const EdgeSurvey survey = mend_connectivity(mesh, welded, repaired.repairs, run);
  const Vector areas = adjacent_areas(mesh, repaired.repairs);

  run.check();
  Index unused = 0;
  for (int v = 0; v < areas.size(); ++v) unused += areas[welded.find(v)] == 0 ? 1 : 0;
  note_repair(repaired.repairs, "unused_vertices", unused, "Vertices in no triangle", "left out");

  DisjointSets components(input.vertices.size());
  for (const auto& [a, b, c] : mesh.triangles) {
    components.join(a, b);
    components.join(a, c);
  }
  const KeptVertices kept = keep_components(components, areas, fragments, repaired.repairs);
  compact_mesh(repaired, kept);
  repaired.components = kept.components;
  repaired.boundary_edges = std::count_if(survey.boundary.begin(), survey.boundary.end(),
                                          [&](int v) { return kept.row_of_vertex[v] >= 0; });
  repaired.row_of_vertex.resize(input.vertices.size());
  for (int v = 0; v < areas.size(); ++v) repaired.row_of_vertex[v] = kept.row_of_vertex[welded.find(v)];
  return repaired;
}

std::vector<int> rows_without_gaps(const Mesh& input, const RepairedMesh& repaired) {
  std::vector<int> rows = repaired.row_of_vertex;
  if (std::find(rows.begin(), rows.end(), -1) == rows.end()) return rows;

  Matrix points(repaired.vertex_of_row.size(), 3);
  for (Index row = 0; row < points.rows(); ++row) {
    std::copy_n(input.vertices[repaired.vertex_of_row[row]].data(), 3, &points(row, 0));
  }
  const double unit = points.cwiseAbs().maxCoeff();  // This keeps squared distances in range.
  const PointTree tree(points / unit);
  for (std::size_t v = 0; v < rows.size(); ++v) {
    const auto& [x, y, z] = input.vertices[v];
    if (rows[v] < 0) rows[v] = tree.nearest(std::array{x / unit, y / unit, z / unit}.data());
  }
  return rows;
}

}  // namespace madmm
