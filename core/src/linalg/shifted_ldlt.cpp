#include "linalg/shifted_ldlt.hpp"

#include <type_traits>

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

ShiftedLdlt::ShiftedLdlt(const SparseMatrix& matrix) : matrix_(matrix) { ldlt_.analyzePattern(matrix); }

Index ShiftedLdlt::factorise(double shift) {
  ldlt_.setShift(shift);
  ldlt_.factorize(matrix_);
  if (ldlt_.info() != Eigen::Success) return matrix_.rows();
  inverse_pivots_ = ldlt_.vectorD().cwiseInverse();
  return matrix_.rows() - (inverse_pivots_.array() > 0).count();
}

void ShiftedLdlt::solve_in_place(Eigen::Ref<Matrix> x) {
  const auto& place = ldlt_.permutationP().indices();
  permuted_.resize(x.rows(), x.cols());
  for (Index i = 0; i < x.rows(); ++i) permuted_.row(place[i]) = x.row(i);
  const SparseMatrix& lower = ldlt_.matrixL().nestedExpression();
  if (x.cols() == 1) {
    substitute(lower, inverse_pivots_, Eigen::Map<Vector>(permuted_.data(), x.rows()));
  } else if (x.cols() == fast_width) {
    using Panel = Eigen::Matrix<double, Eigen::Dynamic, fast_width, Eigen::RowMajor>;
    substitute(lower, inverse_pivots_, Eigen::Map<Panel>(permuted_.data(), x.rows(), fast_width));
  } else {
    substitute(lower, inverse_pivots_, Eigen::Map<Matrix>(permuted_.data(), x.rows(), x.cols()));
  }
  for (Index i = 0; i < x.rows(); ++i) x.row(i) = permuted_.row(place[i]);
}

}  // namespace madmm
