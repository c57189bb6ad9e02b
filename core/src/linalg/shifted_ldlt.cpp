#include "linalg/shifted_ldlt.hpp"

#include <Eigen/OrderingMethods>

#include <numeric>
#include <type_traits>

#include "linalg/csr.hpp"

namespace madmm {
namespace {

/// x ← (LDLᵀ)⁻¹ x for a unit lower triangle stored without its diagonal. With a width that the compiler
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

}  // namespace

// Row k of L has an entry in each column that the tree passes from an entry of A's row k up to k (Liu, 1986).
ShiftedLdlt::ShiftedLdlt(const SparseMatrix& matrix)
    : upper_(matrix.rows(), matrix.rows()),
      parent_(matrix.rows(), -1),
      lower_(matrix.rows(), matrix.rows()),
      inverse_pivots_(matrix.rows()) {
  Eigen::AMDOrdering<int>()(matrix.selfadjointView<Eigen::Lower>(), order_);
  order_ = order_.inverse().eval();
  upper_.selfadjointView<Eigen::Upper>() = matrix.selfadjointView<Eigen::Lower>().twistedBy(order_);
  std::vector<Index> ends(matrix.rows());
  std::vector<int> seen_by(matrix.rows());
  for (int k = 0; k < matrix.rows(); ++k) {
    seen_by[k] = k;
    for (SparseMatrix::InnerIterator entry(upper_, k); entry; ++entry) {
      for (int j = entry.index(); std::exchange(seen_by[j], k) != k; j = parent_[j]) {
        if (parent_[j] < 0) parent_[j] = k;
        ++ends[j];
      }
    }
  }
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  require_int_entries(ends.back());
  std::copy(ends.begin(), ends.end(), lower_.outerIndexPtr() + 1);
  lower_.resizeNonZeros(ends.back());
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
  if (x.cols() == 1) {
    substitute(lower_, inverse_pivots_, Eigen::Map<Vector>(permuted_.data(), x.rows()));
  } else if (x.cols() == fast_width) {
    using Panel = Eigen::Matrix<double, Eigen::Dynamic, fast_width, Eigen::RowMajor>;
    substitute(lower_, inverse_pivots_, Eigen::Map<Panel>(permuted_.data(), x.rows(), fast_width));
  } else {
    substitute(lower_, inverse_pivots_, Eigen::Map<Matrix>(permuted_.data(), x.rows(), x.cols()));
  }
  for (Index i = 0; i < x.rows(); ++i) x.row(i) = permuted_.row(place[i]);
}

}  // namespace madmm
