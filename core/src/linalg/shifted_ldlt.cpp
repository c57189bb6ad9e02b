#include "linalg/shifted_ldlt.hpp"

#include <Eigen/OrderingMethods>

#include <cmath>
#include <limits>
#include <numeric>
#include <optional>
#include <type_traits>
#include <utility>

#include "linalg/csr.hpp"

namespace madmm {
namespace {

/// Sets x ← (LDLᵀ)⁻¹ x for a unit lower triangle stored without its diagonal. With a width that the compiler
/// knows, as in the Lanczos iterations, the pivot's row stays in registers.
template <class RowsOfX>
void substitute(const SparseMatrix& lower, const Vector& inverse_pivots, RowsOfX x) {
  constexpr bool fixed = RowsOfX::ColsAtCompileTime != Eigen::Dynamic;
  using Row =
      std::conditional_t<fixed, Eigen::Matrix<double, 1, RowsOfX::ColsAtCompileTime>, decltype(x.row(0))>;
  for (Index j = 0; j < x.rows(); ++j) {
    const Row row = x.row(j);
    for (SparseMatrix::InnerIterator entry(lower, j); entry; ++entry)
      x.row(entry.row()) -= entry.value() * row;
    x.row(j) *= inverse_pivots[j];
  }
  for (Index j = x.rows() - 1; j >= 0; --j) {
    Row row = x.row(j);
    for (SparseMatrix::InnerIterator entry(lower, j); entry; ++entry)
      row -= entry.value() * x.row(entry.row());
    x.row(j) = row;
  }
}

/// Substitutes with rows of a fixed size, which stay in registers, if x has at most this many columns.
template <int width>
void substitute_unrolled(const SparseMatrix& lower, const Vector& inverse_pivots, Matrix& x) {
  if constexpr (width == 0) {
    substitute(lower, inverse_pivots, Eigen::Map<Matrix>(x.data(), x.rows(), x.cols()));
  } else if (x.cols() == width) {
    using Panel =
        Eigen::Matrix<double, Eigen::Dynamic, width, width == 1 ? Eigen::ColMajor : Eigen::RowMajor>;
    substitute(lower, inverse_pivots, Eigen::Map<Panel>(x.data(), x.rows(), width));
  } else {
    substitute_unrolled<width - 1>(lower, inverse_pivots, x);
  }
}

SparseMatrix ordered_upper_triangle(const SparseMatrix& matrix,
                                    Eigen::PermutationMatrix<Eigen::Dynamic>& order) {
  Eigen::AMDOrdering<int>()(matrix.selfadjointView<Eigen::Lower>(), order);
  order = order.inverse().eval();
  SparseMatrix upper(matrix.rows(), matrix.rows());
  upper.selfadjointView<Eigen::Upper>() = matrix.selfadjointView<Eigen::Lower>().twistedBy(order);
  return upper;
}

/// Returns the entries in each column of L, or nothing if the factorisation takes more updates than these.
/// Sets the elimination tree. Row k of L has an entry in each column that the tree passes from an entry of
/// A's row k up to k (Liu, 1986).
std::optional<std::vector<Index>> column_counts(
    const SparseMatrix& upper, std::vector<int>& parent,
    double most_updates = std::numeric_limits<double>::infinity()) {
  parent.assign(upper.rows(), -1);
  std::vector<Index> counts(upper.rows());
  std::vector<int> seen_by(upper.rows());
  for (int k = 0; k < upper.rows(); ++k) {
    seen_by[k] = k;
    for (SparseMatrix::InnerIterator entry(upper, k); entry; ++entry) {
      for (int j = entry.index(); std::exchange(seen_by[j], k) != k; j = parent[j]) {
        if (parent[j] < 0) parent[j] = k;
        most_updates -= static_cast<double>(counts[j]++);
      }
    }
    if (most_updates < 0) return std::nullopt;
  }
  return counts;
}

/// Returns the most steps that a breadth-first search takes in any component, and its widest front.
std::pair<Index, Index> depth_and_width(const Csr& matrix) {
  std::vector<char> seen(matrix.rows());
  std::vector<int> front, next;
  Index depth = 0;
  Index width = 0;
  for (int root = 0; root < matrix.rows(); ++root) {
    if (std::exchange(seen[root], 1) == 0) front = {root};
    for (Index steps = 1; !front.empty(); ++steps, front.swap(next), next.clear()) {
      depth = std::max(depth, steps);
      width = std::max(width, std::ssize(front));
      for (const int row : front) {
        for_each_entry(matrix.view(), row, [&](int j, double /*value*/) {
          if (std::exchange(seen[j], 1) == 0) next.push_back(j);
        });
      }
    }
  }
  return {depth, width};
}

}  // namespace

// An iterative solve takes about as many products as the graph is deep, and a factor serves some dozens of
// solves.
bool would_fill_in(const Csr& matrix) {
  constexpr double solves_per_factor = 100;
  constexpr double negligible_updates = 3e7;
  const auto size = static_cast<double>(matrix.rows());
  const auto entries = static_cast<double>(matrix.entries());
  if (size * size * size / 6 < negligible_updates || entries > size * size / 4) return false;
  const auto [depth, width] = depth_and_width(matrix);
  const double budget = negligible_updates + solves_per_factor * depth * entries;
  // A front is a separator. One this wide settles it without an ordering, which is itself slow on such a
  // graph, unless the graph is nearly a tree.
  if (std::pow(width, 3) / 6 > 1000 * budget && entries > 5 * size) return true;
  Eigen::PermutationMatrix<Eigen::Dynamic> order;
  std::vector<int> parent;
  return !column_counts(ordered_upper_triangle(to_eigen(matrix), order), parent, budget);
}

ShiftedLdlt::ShiftedLdlt(const SparseMatrix& matrix)
    : lower_(matrix.rows(), matrix.rows()), inverse_pivots_(matrix.rows()) {
  upper_ = ordered_upper_triangle(matrix, order_);
  std::vector<Index> ends = *column_counts(upper_, parent_);
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  require_int_entries(ends.back());
  std::copy(ends.begin(), ends.end(), lower_.outerIndexPtr() + 1);
  lower_.resizeNonZeros(ends.back());
}

double ShiftedLdlt::work() const {
  const auto starts = Eigen::ArrayXi::Map(lower_.outerIndexPtr(), lower_.cols() + 1);
  return (starts.tail(lower_.cols()) - starts.head(lower_.cols())).cast<double>().square().sum() / 2;
}

// Each row of L is a sparse triangular solve with the rows above it (Davis, Algorithm 849, 2005).
Index ShiftedLdlt::factorise(double shift, const RunContext& run) {
  constexpr Index updates_between_checks = 1 << 25;
  const int size = static_cast<int>(lower_.rows());
  const int* const starts = lower_.outerIndexPtr();
  int* const rows = lower_.innerIndexPtr();
  double* const values = lower_.valuePtr();
  std::vector<int> ends(starts, starts + size);
  std::vector<int> seen_by(size);
  std::vector<int> pattern(size);  // The row's columns gather at its end, each before its parent.
  std::vector<double> row(size);
  Index updates = 0;
  for (int k = 0; k < size; ++k) {
    seen_by[k] = k;
    auto first = pattern.end();
    for (SparseMatrix::InnerIterator entry(upper_, k); entry; ++entry) {
      row[entry.index()] += entry.value();
      auto path = pattern.begin();
      for (int j = entry.index(); std::exchange(seen_by[j], k) != k; j = parent_[j]) *path++ = j;
      first = std::copy_backward(pattern.begin(), path, first);
    }
    double pivot = std::exchange(row[k], 0) + shift;
    for (const int j : std::span(first, pattern.end())) {
      const double value = std::exchange(row[j], 0);
      const int end = ends[j]++;
      for (int entry = starts[j]; entry < end; ++entry) row[rows[entry]] -= values[entry] * value;
      rows[end] = k;
      values[end] = value * inverse_pivots_[j];
      pivot -= values[end] * value;
      updates += end - starts[j];
    }
    if (pivot == 0) return size;
    inverse_pivots_[k] = 1 / pivot;
    if (updates < updates_between_checks) continue;
    updates = 0;
    run.check();
  }
  return size - (inverse_pivots_.array() > 0).count();
}

void ShiftedLdlt::solve_in_place(Eigen::Ref<Matrix> x) {
  const auto& place = order_.indices();
  permuted_.resize(x.rows(), x.cols());
  for (Index i = 0; i < x.rows(); ++i) permuted_.row(place[i]) = x.row(i);
  substitute_unrolled<fast_width>(lower_, inverse_pivots_, permuted_);
  for (Index i = 0; i < x.rows(); ++i) x.row(i) = permuted_.row(place[i]);
}

}  // namespace madmm
