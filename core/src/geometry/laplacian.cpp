#include <madmm/laplacian.hpp>

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <numeric>
#include <string_view>
#include <utility>

#include "base/polling.hpp"
#include "base/repairs.hpp"
#include "base/require.hpp"
#include "geometry/components.hpp"
#include "geometry/graph_laplacian.hpp"

namespace madmm {
namespace {

template <class Visit>
void for_each_stored_entry(const SparseMatrix& matrix, const Visit& visit) {
  for (int column = 0; column < matrix.cols(); ++column) {
    for (SparseMatrix::InnerIterator entry(matrix, column); entry; ++entry) {
      visit(entry.index(), column, entry.value());
    }
  }
}

/// Returns the matrix, checked to be finite and symmetric. Asymmetry of the size of rounding is averaged
/// away, which changes no value of the quadratic form.
SparseMatrix checked_symmetric(const SparseMatrix& matrix, std::string_view name, const RunContext& run) {
  require(matrix.rows() == matrix.cols(), name, " must be square, and is ", matrix.rows(), " x ",
          matrix.cols());
  require(matrix.rows() > 0, name, " is empty");
  double largest = 0;
  for_each_stored_entry(matrix, [&](int row, int column, double value) {
    if (!std::isfinite(value)) {
      refuse(name, " holds ", value, " in row ", row, ", column ", column,
             " (from 0); entries must be finite");
    }
    largest = std::max(largest, std::abs(value));
  });
  // Transposing sorts the indices, so that the input's need not be.
  const SparseMatrix transposed = matrix.transpose();
  run.check();
  const SparseMatrix sorted = transposed.transpose();
  run.check();
  const SparseMatrix excess = sorted - transposed;
  for_each_stored_entry(excess, [&](int row, int column, double difference) {
    if (difference == 0) return;
    const double value = sorted.coeff(row, column);
    if (is_symmetric_but_for_rounding(value, value - difference, largest)) return;
    refuse(std::setprecision(9), name, " is not symmetric: it holds ", value, " in row ", row, ", column ",
           column, " (from 0) and ", sorted.coeff(column, row),
           " in the mirrored place. Average it with its transpose if that is what is meant");
  });
  return excess.coeffs().isZero(0) ? sorted : SparseMatrix(0.5 * sorted + 0.5 * transposed);
}

/// Returns degree − adjacency on the kept vertices.
SparseMatrix degree_minus_adjacency(const SparseMatrix& adjacency, const KeptVertices& kept) {
  SparseMatrix result(kept.rows, kept.rows);
  result.reserve(adjacency.nonZeros() + kept.rows);
  for (int v = 0; v < adjacency.cols(); ++v) {
    const int column = kept.row_of_vertex[v];
    if (column < 0) continue;
    result.startVec(column);
    const auto append_where = [&](const auto& wanted) {
      double degree = 0;
      for (SparseMatrix::InnerIterator edge(adjacency, v); edge; ++edge) {
        if (!wanted(edge.index()) || edge.value() == 0) continue;
        result.insertBack(kept.row_of_vertex[edge.index()], column) = -edge.value();
        degree += edge.value();
      }
      return degree;
    };
    const double to_lower = append_where([&](int other) { return other < v; });
    double& diagonal = result.insertBack(column, column);  // It stays in place, as all room is reserved.
    diagonal = to_lower + append_where([&](int other) { return other > v; });
  }
  result.finalize();
  return result;
}

}  // namespace

Laplacian laplacian_of_graph(const SparseMatrix& adjacency, Fragments fragments, const RunContext& run) {
  const SparseMatrix weights = checked_symmetric(adjacency, "the adjacency matrix", run);
  DisjointSets components(weights.rows());
  Index loops = 0;
  for_each_stored_entry(weights, [&](int row, int column, double weight) {
    if (weight == 0) return;
    if (row == column) {
      ++loops;
    } else if (weight > 0) {
      components.join(row, column);
    } else {
      refuse("the edge between vertices ", column, " and ", row, " (from 0) has the negative weight ", weight,
             ". If the matrix is no adjacency matrix, give it as an operator");
    }
  });

  run.check();
  Laplacian laplacian;
  note_self_loops(laplacian.repairs, loops);
  KeptVertices kept = keep_components(components, Vector::Ones(weights.rows()), fragments, laplacian.repairs);
  laplacian.stiffness = degree_minus_adjacency(weights, kept);
  laplacian.mass = Vector::Ones(kept.rows);
  laplacian.row_of_vertex = std::move(kept.row_of_vertex);
  return laplacian;
}

Laplacian detail::make_graph_laplacian(const SparseMatrix& adjacency, Fragments fragments,
                                       const Options& options) {
  return laplacian_of_graph(adjacency, fragments, SingleActivity(options, "Building the Laplacian"));
}

Laplacian detail::make_operator_laplacian(const SparseMatrix& matrix) {
  Laplacian laplacian{.stiffness = checked_symmetric(matrix, "the operator", unstoppable_run()),
                      .mass = Vector::Ones(matrix.rows()),
                      .row_of_vertex = std::vector<int>(matrix.rows()),
                      .repairs = {}};
  std::iota(laplacian.row_of_vertex.begin(), laplacian.row_of_vertex.end(), 0);
  return laplacian;
}

}  // namespace madmm
