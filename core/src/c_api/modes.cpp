#include <utility>
#include <vector>

#include <madmm/modes.hpp>

#include "base/collective.hpp"
#include "c_api/call.hpp"

namespace madmm::c_api {
namespace {

SparseMatrix sparse_from(const madmm_modes_job& c) {
  const int rows = checked_count(c.vertex_count, "vertex_count");
  require(c.row_starts != nullptr && c.row_starts[0] == 0, "row_starts must be an array that begins with 0");
  require(std::is_sorted(c.row_starts, c.row_starts + rows + 1), "row_starts must not decrease");
  require(c.columns != nullptr || c.row_starts[rows] == 0, "columns is NULL");
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(c.row_starts[rows]);
  for (int row = 0; row < rows; ++row) {
    for (int entry = c.row_starts[row]; entry < c.row_starts[row + 1]; ++entry) {
      const int column = c.columns[entry];
      require(column >= 0 && column < rows, "columns[", entry, "] is ", column,
              ", which is out of range: the matrix has ", rows, " columns, numbered from 0");
      entries.emplace_back(row, column, c.values == nullptr ? 1 : c.values[entry]);
    }
  }
  SparseMatrix matrix(rows, rows);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

Laplacian laplacian_from(const madmm_modes_job& c, Layout layout) {
  const Fragments fragments = c.keep_fragments != 0 ? Fragments::keep : Fragments::drop;
  const Index dimension = c.dimension == 0 ? 3 : c.dimension;
  switch (c.domain) {
    case MADMM_MESH:
      require(dimension == 3, "the dimension of a mesh must be 3, not ", dimension);
      return mesh_laplacian(mesh_from(layout, c.coordinates, c.vertex_count, c.triangles, c.triangle_count),
                            fragments);
    case MADMM_OPERATOR:
      return operator_laplacian(sparse_from(c));
    case MADMM_GRAPH:
      return graph_laplacian(sparse_from(c), fragments);
    case MADMM_POINTS:
      return point_laplacian(layout.view(c.coordinates, c.vertex_count, dimension, "coordinates"),
                             c.neighbours == 0 ? default_neighbours : c.neighbours, fragments);
    default:
      refuse("job.domain is ", c.domain, ", which is no madmm_domain");
  }
}

ModesSettings settings_from(const madmm_modes_job& c, Preset preset) {
  ModesSettings settings{.count = c.count, .preset = preset};
  if (c.mu != nullptr) settings.mu = *c.mu;
  if (c.support != 0) settings.support = c.support;
  if (c.starts != 0) settings.starts = checked_count(c.starts, "starts");
  settings.validate();
  return settings;
}

Summary modes_from_c(const madmm_modes_job* given, const Call& call) {
  madmm_modes_job c{};
  ModesSettings settings;
  Laplacian laplacian;
  fail_together(call.ranks, [&] {
    c = adopt(given, "job");
    require(c.modes != nullptr, "modes is NULL");
    settings = settings_from(c, call.preset);
    laplacian = laplacian_from(c, call.layout);
  });

  ModesResult result = compressed_modes(laplacian, settings, call.options, call.ranks);
  call.layout.view(c.modes, c.vertex_count, c.count, "modes") = result.modes;
  if (c.energies != nullptr) std::copy(result.energies.begin(), result.energies.end(), c.energies);
  if (c.supports != nullptr) std::copy(result.supports.begin(), result.supports.end(), c.supports);
  if (c.mu_used != nullptr) *c.mu_used = result.mu;
  for (const Repair& repair : laplacian.repairs) result.summary.warnings.push_back(repair.description);
  return std::move(result.summary);
}

}  // namespace
}  // namespace madmm::c_api

int madmm_modes(int layout, const madmm_modes_job* job, const madmm_options* options, madmm_report* report) {
  using namespace madmm::c_api;
  return run_call(layout, options, report, [&](const Call& call) { return modes_from_c(job, call); });
}
