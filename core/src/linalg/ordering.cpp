#include "linalg/ordering.hpp"

#include <algorithm>
#include <cstddef>
#include <numeric>

#include "kernels/tiles.hpp"

namespace madmm {
namespace {

/// Appends the component of `root`, breadth first, and marks it as seen.
void visit_component(SparseRows<double> matrix, int root, std::vector<char>& seen, std::vector<int>& order) {
  seen[root] = 1;
  order.push_back(root);
  for (std::size_t next = order.size() - 1; next < order.size(); ++next) {
    for_each_entry(matrix, order[next], [&](int neighbour, double /*value*/) {
      if (seen[neighbour] != 0) return;
      seen[neighbour] = 1;
      order.push_back(neighbour);
    });
  }
}

}  // namespace

std::vector<int> inverse_permutation(std::span<const int> permutation) {
  std::vector<int> result(permutation.size());
  for (std::size_t i = 0; i < permutation.size(); ++i) result[permutation[i]] = static_cast<int>(i);
  return result;
}

std::vector<int> locality_order(SparseRows<double> matrix) {
  // Breadth first, as in Cuthill–McKee, a row's neighbours lie within one front of it and are still in cache.
  std::vector<int> order;
  order.reserve(matrix.rows);
  std::vector<char> seen(matrix.rows, 0);
  for (int root = 0; root < matrix.rows; ++root) {
    if (seen[root] == 0) visit_component(matrix, root, seen, order);
  }
  return inverse_permutation(order);
}

Csr reordered(SparseRows<double> matrix, std::span<const int> place, const Vector& scale) {
  // Each row is read in the old order and written to its place, as writes need not be waited for.
  std::vector<int> lengths(matrix.rows);
  for_each_tile(matrix.rows, 8, [&](Rows rows) {
    for (Index old = rows.begin; old < rows.end; ++old) {
      const int* const first = matrix.columns + matrix.starts[old];
      const int* const last = matrix.columns + matrix.starts[old + 1];
      lengths[place[old]] = static_cast<int>(last - first - std::count(first, last, old) + 1);
    }
  });
  Csr result(matrix.rows, matrix.rows, std::accumulate(lengths.begin(), lengths.end(), Index{0}));
  std::partial_sum(lengths.begin(), lengths.end(), result.starts.begin() + 1);
  for_each_tile(matrix.rows, 8, [&](Rows rows) {
    for (Index old = rows.begin; old < rows.end; ++old) {
      const int diagonal = result.starts[place[old]];
      result.columns[diagonal] = place[old];
      result.values[diagonal] = 0;
      int next = diagonal + 1;
      for_each_entry(matrix, old, [&](int j, double value) {
        const double scaled = value * (scale[old] * scale[j]);
        if (j == old) {
          result.values[diagonal] += scaled;
        } else {
          result.columns[next] = place[j];
          result.values[next++] = scaled;
        }
      });
    }
  });
  return result;
}

}  // namespace madmm
