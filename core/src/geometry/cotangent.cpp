#include "geometry/cotangent.hpp"

#include <numeric>
#include <vector>

#include "geometry/edge_table.hpp"
#include "geometry/triangle_shape.hpp"
#include "kernels/tiles.hpp"

namespace madmm {
namespace {

/// Assembles W from half the cotangent at each corner, written straight into compressed storage. Edges come
/// in rising order, so appending keeps every column sorted, and each weight is summed once, so W is exactly
/// symmetric.
SparseMatrix assemble_stiffness(const Mesh& mesh, const Matrix& corner_weights, const RunContext& run) {
  ThrottledPoll ask(run);
  const int vertices = static_cast<int>(mesh.vertices.size());
  const EdgeTable edges(mesh);
  SparseMatrix stiffness(vertices, vertices);
  int* const start = stiffness.outerIndexPtr();
  for (int low = 0; low < vertices; ++low) {
    ask();
    ++start[low + 1];
    edges.for_each_edge_from(low, [&](int high, auto /*sides*/) {
      ++start[low + 1];
      ++start[high + 1];
    });
  }
  std::partial_sum(start, start + vertices + 1, start);
  stiffness.resizeNonZeros(start[vertices]);

  double* const values = stiffness.valuePtr();
  std::vector<int> next(start, start + vertices);
  const auto append = [&](int row, int column, double value) {
    stiffness.innerIndexPtr()[next[column]] = row;
    values[next[column]++] = value;
  };
  for (int low = 0; low < vertices; ++low) {
    ask();
    const int diagonal = next[low];
    append(low, low, 0);
    edges.for_each_edge_from(low, [&](int high, std::span<const EdgeTable::Side> sides) {
      double weight = 0;
      for (const EdgeTable::Side side : sides) weight += corner_weights.data()[side.corner];
      append(high, low, -weight);
      append(low, high, -weight);
    });
    values[diagonal] = -std::accumulate(values + start[low], values + next[low], 0.0);
  }
  return stiffness;
}

}  // namespace

Laplacian cotangent_laplacian(const RepairedMesh& repaired, const RunContext& run) {
  const Mesh& mesh = repaired.mesh;
  const Index triangles = std::ssize(mesh.triangles);
  Matrix corner_weights(triangles, 3);
  Vector areas(triangles);
  for_each_tile(triangles, 9, [&](Rows tile) {
    for (Index t = tile.begin; t < tile.end; ++t) {
      const TriangleShape shape(mesh, mesh.triangles[t]);
      areas[t] = shape.area();
      for (int corner = 0; corner < 3; ++corner) corner_weights(t, corner) = shape.cotangent(corner) / 2;
    }
  });

  run.check();
  Laplacian laplacian{.stiffness = assemble_stiffness(mesh, corner_weights, run),
                      .mass = Vector::Zero(std::ssize(mesh.vertices)),
                      .row_of_vertex = repaired.row_of_vertex,
                      .repairs = repaired.repairs,
                      .components = repaired.components,
                      .boundary_edges = repaired.boundary_edges};
  for (Index t = 0; t < triangles; ++t) {
    for (const int v : mesh.triangles[t]) laplacian.mass[v] += areas[t];
  }
  laplacian.mass /= laplacian.mass.sum();
  return laplacian;
}

Laplacian detail::make_mesh_laplacian(const Mesh& mesh, Fragments fragments, const Options& options) {
  const SingleActivity run(options, "Building the Laplacian");
  return cotangent_laplacian(repair_mesh(mesh, fragments, run), run);
}

}  // namespace madmm
