#include "graph/scaling.hpp"

#include <algorithm>

#include "base/collective.hpp"
#include "base/lists.hpp"
#include "linalg/dense.hpp"

namespace madmm {
namespace {

Matrix side_by_side(const Matrix& left, const Matrix& right) {
  Matrix both(left.rows(), left.cols() + right.cols());
  both << left, right;
  return both;
}

}  // namespace

std::vector<int> some_points(Index count, Index points, Random& random) {
  std::vector<int> order = numbers_below(points);
  count = std::min(count, points);
  for (Index i = 0; i < count; ++i) std::swap(order[i], order[i + random.below(points - i)]);
  order.resize(count);
  return order;
}

// This is block Lanczos with full orthogonalisation. A block finds every copy of a repeated eigenvalue, as a
// square or a circle has, and costs one pass over the table.
Matrix classical_scaling(Index points, Index dimension, const std::function<Matrix(const Matrix&)>& times_d,
                         double tolerance, Random& random, const RunContext& run) {
  constexpr int most_blocks = 30;
  constexpr double least_value = 1e-12;  // An axis that is exactly flat could never unfold.
  Matrix basis(points, 0);
  Matrix images(points, 0);
  auto block = random.normal<Matrix>(points, std::min(dimension + 2, points));
  for (int blocks = 1;; ++blocks) {
    run.check_together();
    const Index width = std::min(block.cols(), points - basis.cols());
    block = orthonormal_basis(side_by_side(basis, block.leftCols(width))).rightCols(width);
    basis = side_by_side(basis, block);
    block = -0.5 * centred(times_d(centred(block)));
    images = side_by_side(images, block);

    const Eigenpairs ritz = symmetric_eigenpairs(gram(basis, images));
    const Vector values = ritz.values.tail(dimension).reverse();
    const Matrix leading = ritz.vectors.rightCols(dimension).rowwise().reverse();
    const Matrix vectors = product(basis, leading);
    const double excess =
        (product(images, leading) - vectors * values.asDiagonal()).norm() - tolerance * std::abs(values[0]);
    if (max_over(run.ranks(), excess) <= 0 || basis.cols() == points || blocks == most_blocks) {
      return vectors * values.cwiseMax(least_value * std::abs(values[0])).cwiseSqrt().asDiagonal();
    }
  }
}

LandmarkScaling::LandmarkScaling(const Matrix& paths, std::span<const int> landmarks,
                                 std::vector<int> members, Index dimension, Random& random)
    : paths_(paths), members_(std::move(members)) {
  Matrix squares(members_.size(), members_.size());
  for (Index a = 0; a < squares.rows(); ++a) {
    for (Index b = 0; b < squares.cols(); ++b) squares(a, b) = square(a, landmarks[members_[b]]);
  }
  means_ = squares.rowwise().mean();
  const Matrix anchors = classical_scaling(
      squares.rows(), dimension, [&](const Matrix& x) { return product(squares, x); }, 1e-8, random);
  // Dividing by a small eigenvalue would blow up the paths' detours, so such an axis is flattened instead.
  const Vector values = anchors.colwise().squaredNorm().transpose();
  axes_ = -0.5 * anchors * values.cwiseMax(1e-2 * values[0] + 1e-300).cwiseInverse().asDiagonal();
  origin_ = Matrix::Zero(1, dimension);
}

Matrix LandmarkScaling::place(std::span<const int> points) const {
  Matrix places = origin_.replicate(std::ssize(points), 1);
  for (Index i = 0; i < places.rows(); ++i) {
    for (Index a = 0; a < axes_.rows(); ++a)
      places.row(i) += (square(a, points[i]) - means_[a]) * axes_.row(a);
  }
  return places;
}

void LandmarkScaling::align(std::span<const int> points, const Matrix& targets) {
  const Matrix places = place(points);
  const Matrix turn = nearest_orthogonal(gram(centred(places), centred(targets)));
  axes_ = product(axes_, turn);
  origin_ = targets.colwise().mean() - product(places.colwise().mean() - origin_, turn);
}

}  // namespace madmm
