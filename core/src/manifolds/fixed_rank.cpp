#include <madmm/manifolds.hpp>

#include <algorithm>
#include <cmath>

#include "base/require.hpp"
#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/gaussian.hpp"

// Factors of full rank form an open set, so every direction is tangent and a step is a sum. Steps that only
// change the factorisation do no harm, as the gradient of a function of the product has no part along them.

namespace madmm {
namespace {

/// Gives a factor full rank, by a small push if it lacks it.
Matrix with_full_rank(Matrix factor) {
  const Vector squares = symmetric_eigenvalues(gram(factor, factor));
  const double largest = squares(squares.size() - 1);
  if (squares(0) > 1e-15 * largest) return factor;
  const Matrix push = gaussian_rows(shape_of(factor), 0);
  return factor + (largest > 0 ? 1e-4 * std::sqrt(largest) : 1) / norm(push) * push;
}

/// v (FᵀF + δI)⁻¹. The damping δ keeps the step finite where a factor has more columns than the data need.
Matrix divided_by_gram(const Matrix& v, const Matrix& factor) {
  const auto [squares, axes] = symmetric_eigenpairs(gram(factor, factor));
  const Vector inverse = (squares.array() + 1e-4 * squares.maxCoeff()).inverse();
  return product(v, product(axes * inverse.asDiagonal(), axes.transpose()));
}

}  // namespace

FixedRank::FixedRank(Index rows, Index cols, Index rank) : Euclidean(rows + cols, rank), left_rows_(rows) {
  require(rank <= std::min(rows, cols), "no ", rows, " x ", cols, " matrix has rank ", rank);
}

void FixedRank::place(Matrix& x) const {
  const Index right_rows = x.rows() - left_rows_;
  x.topRows(left_rows_) = with_full_rank(x.topRows(left_rows_));
  x.bottomRows(right_rows) = with_full_rank(x.bottomRows(right_rows));
}

void FixedRank::precondition(const Matrix& x, Matrix& v) const {
  const Index right_rows = x.rows() - left_rows_;
  v.topRows(left_rows_) = divided_by_gram(v.topRows(left_rows_), x.bottomRows(right_rows));
  v.bottomRows(right_rows) = divided_by_gram(v.bottomRows(right_rows), x.topRows(left_rows_));
}

FixedRankPsd::FixedRankPsd(Index size, Index rank) : Euclidean(size, rank) {
  require(rank <= size, "no ", size, " x ", size, " matrix has rank ", rank);
}

void FixedRankPsd::place(Matrix& x) const { x = with_full_rank(x); }

void FixedRankPsd::precondition(const Matrix& x, Matrix& v) const { v = divided_by_gram(v, x); }

}  // namespace madmm
