#include <cmath>
#include <utility>
#include <vector>

#include <madmm/modes.hpp>
#include <madmm/modes_on_ranks.hpp>
#include <madmm/orbitals.hpp>

#include "base/callback_failure.hpp"
#include "base/collective.hpp"
#include "c_api/call.hpp"

namespace madmm::c_api {
namespace {

/// From compressed rows, which may be in any order within a row. Without values, all entries are 1.
template <class Sparse, class Place>
Sparse from_compressed_rows(int rows, int cols, const Place* starts, const std::int32_t* columns,
                            const double* values, std::string_view owner) {
  require(starts != nullptr && starts[0] == 0, owner, "row_starts must be an array that begins with 0");
  require(std::is_sorted(starts, starts + rows + 1), owner, "row_starts must not decrease");
  require(columns != nullptr || starts[rows] == 0, owner, "columns is NULL");
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(checked_count(starts[rows], "the number of entries"));
  for (int row = 0; row < rows; ++row) {
    for (Place entry = starts[row]; entry < starts[row + 1]; ++entry) {
      const int column = columns[entry];
      require(column >= 0 && column < cols, owner, "columns[", entry, "] is ", column,
              ", which is out of range: the matrix has ", cols, " columns, numbered from 0");
      entries.emplace_back(row, column, values == nullptr ? 1 : values[entry]);
    }
  }
  Sparse matrix(rows, cols);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

SparseMatrix matrix_from(const madmm_modes_job& c) {
  const int rows = checked_count(c.vertex_count, "vertex_count");
  return from_compressed_rows<SparseMatrix>(rows, rows, c.row_starts, c.columns, c.values, "");
}

/// Makes it safe to free, whatever happens next.
void clear_output(madmm_sparse* out, const madmm_sparse* start) {
  require(out->size >= static_cast<std::int64_t>(sizeof *out), "sparse_modes.size is ", out->size,
          ". Set it to the sizeof of the struct");
  require(out != start, "start and sparse_modes must be two structs, each with arrays of its own");
  *out = {out->size, 0, 0, nullptr, nullptr, nullptr};
}

void hand_over(SparseModes& modes, madmm_sparse& out) {
  modes.makeCompressed();
  out.row_starts = new std::int64_t[modes.rows() + 1];
  out.columns = new std::int32_t[modes.nonZeros()];
  out.values = new double[modes.nonZeros()];
  std::copy_n(modes.outerIndexPtr(), modes.rows() + 1, out.row_starts);
  std::copy_n(modes.innerIndexPtr(), modes.nonZeros(), out.columns);
  std::copy_n(modes.valuePtr(), modes.nonZeros(), out.values);
  out.rows = modes.rows();
  out.cols = modes.cols();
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
      return operator_laplacian(matrix_from(c));
    case MADMM_GRAPH:
      return graph_laplacian(matrix_from(c), fragments);
    case MADMM_POINTS:
      return point_laplacian(layout.view(c.coordinates, c.vertex_count, dimension, "coordinates"),
                             c.neighbours == 0 ? default_neighbours : c.neighbours, fragments);
    default:
      refuse("job.domain is ", c.domain, ", which is no madmm_domain");
  }
}

/// It views the job's arrays, and `starts`.
OperatorRows own_rows_from(const madmm_modes_job& c, std::vector<std::int64_t>& starts) {
  const int rows = checked_count(c.vertex_count, "vertex_count");
  if (rows == 0) return {};
  require(c.row_starts != nullptr && c.global_columns != nullptr && c.values != nullptr,
          "a rank's own rows need row_starts, global_columns and values");
  starts.assign(c.row_starts, c.row_starts + rows + 1);
  const std::size_t entries = checked_count(starts.back(), "the number of entries");
  return {starts,
          {c.global_columns, entries},
          {c.values, entries},
          std::span(c.mass, c.mass == nullptr ? 0 : rows)};
}

OperatorProduct product_from(const madmm_modes_job& c, Layout layout) {
  const int rows = checked_count(c.vertex_count, "vertex_count");
  const auto multiply = [&c, layout](const Matrix& x, Matrix& out) {
    std::vector<double> given(x.size());
    std::vector<double> returned(x.size());
    layout.view(given.data(), x.rows(), x.cols(), "x") = x;
    if (const int status = c.multiply(c.user, x.cols(), given.data(), returned.data()); status != 0)
      throw CallbackFailure(concat("the callback multiply returned ", status));
    out = layout.view(returned.data(), x.rows(), x.cols(), "out");
  };
  return {rows, multiply, std::span(c.mass, c.mass == nullptr ? 0 : rows)};
}

ModesSettings settings_from(const madmm_modes_job& c, Preset preset) {
  ModesSettings settings{.count = c.count, .preset = preset, .dense = c.modes != nullptr};
  if (c.start != nullptr) settings.start = sparse_from(c.start, "start");
  if (c.mu != nullptr) settings.mu = *c.mu;
  if (c.support != 0) settings.support = c.support;
  if (c.energy_error != 0) settings.energy_error = c.energy_error;
  settings.price = c.energy_excess != nullptr;
  if (c.starts != 0) settings.starts = checked_count(c.starts, "starts");
  settings.validate();
  return settings;
}

Summary modes_from_c(const madmm_modes_job* given, const Call& call) {
  madmm_modes_job c{};
  ModesSettings settings;
  Laplacian laplacian;
  std::vector<std::int64_t> starts;
  OperatorRows own_rows;
  Hamiltonian hamiltonian;
  OperatorProduct product;
  fail_together(call.ranks, [&] {
    c = adopt(given, "job");
    if (c.sparse_modes != nullptr) clear_output(c.sparse_modes, c.start);
    require(c.modes != nullptr || c.sparse_modes != nullptr || c.vertex_count == 0,
            "modes is NULL, and so is sparse_modes");
    settings = settings_from(c, call.preset);
    require(c.multiply == nullptr || c.domain == MADMM_OWN_ROWS,
            "multiply goes with the domain MADMM_OWN_ROWS");
    if (c.overlap != nullptr) {
      require(c.domain == MADMM_OPERATOR, "an overlap goes with MADMM_OPERATOR");
      hamiltonian = {matrix_from(c), sparse_from(c.overlap, "overlap")};
    } else if (c.multiply != nullptr) {
      product = product_from(c, call.layout);
    } else if (c.domain == MADMM_OWN_ROWS) {
      own_rows = own_rows_from(c, starts);
    } else {
      laplacian = laplacian_from(c, call.layout);
    }
  });

  ModesResult result = [&] {
    if (c.overlap != nullptr) return compressed_orbitals(hamiltonian, settings, call.options, call.ranks);
    if (c.multiply != nullptr) return modes_of_product(product, settings, call.options, call.ranks);
    if (c.domain == MADMM_OWN_ROWS) return modes_of_rows(own_rows, settings, call.options, call.ranks);
    return compressed_modes(laplacian, settings, call.options, call.ranks);
  }();
  if (c.modes != nullptr) call.layout.view(c.modes, c.vertex_count, c.count, "modes") = result.modes;
  fail_together(call.ranks, [&] {
    if (c.sparse_modes != nullptr) hand_over(result.sparse_modes, *c.sparse_modes);
  });
  if (c.energies != nullptr) std::copy(result.energies.begin(), result.energies.end(), c.energies);
  if (c.supports != nullptr) std::copy(result.supports.begin(), result.supports.end(), c.supports);
  if (c.energy_excess != nullptr)
    *c.energy_excess = result.price ? result.price->energy_excess : std::nan("");
  if (c.mu_used != nullptr) *c.mu_used = result.mu;
  for (const Repair& repair : laplacian.repairs) result.summary.warnings.push_back(repair.description);
  return std::move(result.summary);
}

}  // namespace

SparseModes sparse_from(const madmm_sparse* given, const std::string& name) {
  const madmm_sparse c = adopt(given, name);
  return from_compressed_rows<SparseModes>(checked_count(c.rows, name + ".rows"),
                                           checked_count(c.cols, name + ".cols"), c.row_starts, c.columns,
                                           c.values, name + '.');
}

}  // namespace madmm::c_api

void madmm_sparse_free(madmm_sparse* matrix) {
  if (matrix == nullptr) return;
  delete[] std::exchange(matrix->row_starts, nullptr);
  delete[] std::exchange(matrix->columns, nullptr);
  delete[] std::exchange(matrix->values, nullptr);
}

int madmm_modes(int layout, const madmm_modes_job* job, const madmm_options* options, madmm_report* report) {
  using namespace madmm::c_api;
  return run_call(layout, options, report, [&](const Call& call) { return modes_from_c(job, call); });
}
