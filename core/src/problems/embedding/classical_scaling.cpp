#include "problems/embedding/classical_scaling.hpp"

#include <algorithm>

#include "base/lists.hpp"
#include "linalg/dense.hpp"

namespace madmm::embedding {
namespace {

Matrix side_by_side(const Matrix& left, const Matrix& right) {
  Matrix both(left.rows(), left.cols() + right.cols());
  both << left, right;
  return both;
}

/// The distance within which a point has over half of some pivots. Two points then have a pivot in common, so
/// by the triangle inequality their distance is at most the sum of their reaches.
std::vector<double> reaches(const KnownPairs& pairs, double unit, Random& random) {
  const Index n = pairs.points();
  const std::vector<int> pivots = some_points(31, n, random);
  const DistanceTable& table = *pairs.table();
  const Rows rows = pairs.table_rows();
  const Triangle triangle{n};
  Matrix to_pivots = Matrix::Zero(n, std::ssize(pivots));
  for (Index i = 0; i < n; ++i) {
    for (Index p = 0; p < to_pivots.cols(); ++p) {
      const Index row = std::min<Index>(i, pivots[p]);
      if (i == pivots[p] || row < rows.begin || row >= rows.end) continue;
      const Index entry = triangle.at(row, std::max<Index>(i, pivots[p])) - triangle.start(rows.begin);
      to_pivots(i, p) = pairs.weighted() && table.weights[entry] == 0 ? NAN : table.distances[entry] / unit;
    }
  }
  pairs.ranks().sum(entries_of(to_pivots));

  std::vector<double> reach(n, 1);
  for (Index i = 0; i < n; ++i) {
    double* first = to_pivots.row(i).data();
    const auto known = std::remove_if(first, first + pivots.size(), [](double d) { return std::isnan(d); });
    if (known == first) continue;
    std::nth_element(first, first + (known - first) / 2, known);
    reach[i] = first[(known - first) / 2];
  }
  return reach;
}

}  // namespace

// Block Lanczos with full orthogonalisation: a block finds every copy of a repeated eigenvalue, as a square
// or a circle has, and costs one pass over the table.
Matrix classical_scaling(Index points, Index dimension, const std::function<Matrix(const Matrix&)>& times_d,
                         double tolerance, Random& random, const Communicator& ranks) {
  constexpr int most_blocks = 30;
  constexpr double least_value = 1e-12;  // An axis that is exactly flat could never unfold.
  Matrix basis(points, 0);
  Matrix images(points, 0);
  auto block = random.normal<Matrix>(points, std::min(dimension + 2, points));
  for (int blocks = 1;; ++blocks) {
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
    if (max_over(ranks, excess) <= 0 || basis.cols() == points || blocks == most_blocks) {
      return vectors * values.cwiseMax(least_value * std::abs(values[0])).cwiseSqrt().asDiagonal();
    }
  }
}

Matrix table_start(const KnownPairs& pairs, kernels::TablePasses& passes, double unit,
                   const EmbeddingSettings& settings, Random& random) {
  const bool tuned = settings.preset == Preset::tuned;
  const std::vector<double> reach = reaches(pairs, unit, random);
  const auto times_d = [&](const Matrix& x) {
    Matrix out(x.rows(), x.cols());
    passes.squares_product(reach, tuned, x, out);
    pairs.ranks().sum(entries_of(out));
    return out;
  };
  return classical_scaling(pairs.points(), settings.dimension, times_d, tuned ? 1e-3 : 1e-8, random,
                           pairs.ranks());
}

std::vector<int> some_points(Index count, Index points, Random& random) {
  std::vector<int> order = numbers_below(points);
  count = std::min(count, points);
  for (Index i = 0; i < count; ++i) std::swap(order[i], order[i + random.below(points - i)]);
  order.resize(count);
  return order;
}

}  // namespace madmm::embedding
