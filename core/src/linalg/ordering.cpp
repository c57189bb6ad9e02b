#include "linalg/ordering.hpp"

#include <cstddef>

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

std::vector<int> inverse(std::span<const int> permutation) {
  std::vector<int> result(permutation.size());
  for (std::size_t i = 0; i < permutation.size(); ++i) result[permutation[i]] = static_cast<int>(i);
  return result;
}

}  // namespace

std::vector<int> locality_order(SparseRows<double> matrix) {
  // Breadth first, as in Cuthill–McKee, a row's neighbours lie within one front of it and are still in cache.
  std::vector<int> order;
  order.reserve(matrix.rows);
  std::vector<char> seen(matrix.rows, 0);
  for (int root = 0; root < matrix.rows; ++root) {
    if (seen[root] == 0) visit_component(matrix, root, seen, order);
  }
  return inverse(order);
}

Csr reordered(SparseRows<double> matrix, std::span<const int> place, const Vector& scale) {
  const std::vector<int> order = inverse(place);
  return assemble_rows(matrix.rows, matrix.rows, [&](Index i, RowAccumulator& row) {
    const int old = order[i];
    row.add(static_cast<int>(i), 0);
    for_each_entry(matrix, old,
                   [&](int j, double value) { row.add(place[j], value * (scale[old] * scale[j])); });
  });
}

}  // namespace madmm
