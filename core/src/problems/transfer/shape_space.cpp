// The shape space of a collection comes from a generalised Procrustes analysis, and the principal components
// of the aligned shapes.

#include <algorithm>
#include <cmath>

#include <madmm/transfer.hpp>

#include "base/polling.hpp"
#include "base/random.hpp"
#include "base/require.hpp"
#include "linalg/dense.hpp"

namespace madmm {
namespace {

constexpr Index most_components = 50;

/// Returns the shape, rotated without a reflection to lie closest to the target (Kabsch, 1976).
Matrix rotated_onto(const Matrix& shape, const Matrix& target) {
  const Matrix overlap = gram(shape, target);
  Matrix rotation = nearest_orthogonal(overlap);
  if (determinant(rotation) < 0) {
    const Vector weakest = symmetric_eigenpairs(gram(overlap, overlap)).vectors.col(0);
    rotation -= 2 * (rotation * weakest) * weakest.transpose();
  }
  return product(shape, rotation);
}

/// Aligns shapes that are centred and of size 1 by the iteration of Gower (1975). Returns their mean.
Matrix align_shapes(std::span<const Specimen> shapes, Index anchor, std::vector<Matrix>& aligned,
                    const RunContext& run) {
  constexpr int most_rounds = 100;
  constexpr double settled = 1e-12;
  const Matrix frame = aligned[anchor];
  const auto trusted = static_cast<double>(std::ranges::count(shapes, true, &Specimen::trusted));
  Matrix mean = frame;
  for (int round = 0; round < most_rounds; ++round) {
    const Matrix target = rotated_onto(mean, frame);
    mean.setZero();
    for (std::size_t i = 0; i < shapes.size(); ++i) {
      run.check();
      aligned[i] = rotated_onto(aligned[i], target);
      if (shapes[i].trusted) mean += aligned[i] / trusted;
    }
    if ((mean - target).norm() < settled) break;
  }
  return mean;
}

/// Returns orthonormal columns that hold the leading right singular vectors: all directions if they are few,
/// and else those of a subspace iteration on twice as many as are wanted.
Matrix leading_directions(const Matrix& tall, const RunContext& run) {
  constexpr int rounds = 12;
  if (tall.cols() <= 2 * most_components) return Matrix::Identity(tall.cols(), tall.cols());
  auto directions = Random(0).normal<Matrix>(tall.cols(), 2 * most_components);
  for (int round = 0; round < rounds; ++round) {
    run.check(1.0 * round / rounds);
    directions = orthonormal_basis(gram(tall, product(tall, directions)));
  }
  return directions;
}

/// Finds the principal components of the offsets from the mean, which have a column for each shape.
void find_components(const Matrix& offsets, const RunContext& run, ShapeSpace& space) {
  constexpr double rounding = 1e-12;  // This is relative to the largest sum of squares, or to a shape.
  const double freedom = std::max<Index>(offsets.cols() - 1, 1);
  const Matrix reduced = product(offsets, leading_directions(offsets, run));
  const Eigenpairs pairs = symmetric_eigenpairs(gram(reduced, reduced));
  const Vector squares = pairs.values.reverse();
  const Index count =
      std::min(most_components, (squares.array() > rounding * std::max(squares[0], rounding)).count());
  const Matrix all = product(reduced, pairs.vectors.rowwise().reverse());
  space.components = all.leftCols(count).transpose();
  for (auto component : space.components.rowwise()) {
    component.normalize();
    if (-component.minCoeff() > component.maxCoeff()) component *= -1;  // This fixes the sign.
  }
  space.variances = squares.head(count) / freedom;
  space.total_variance = offsets.squaredNorm() / freedom;
}

}  // namespace

ShapeSpace shape_space(std::span<const Specimen> shapes, Index anchor, const Options& options) {
  const Index count = std::ssize(shapes);
  const Index trusted = std::ranges::count(shapes, true, &Specimen::trusted);
  require(trusted > 0, "a shape space takes at least one shape that is trusted");
  require(anchor >= 0 && anchor < count, "the anchor is shape ", anchor,
          ", but the shapes are numbered from 0 to ", count - 1);
  const SingleActivity run(options, "Aligning the shapes");
  ShapeSpace space;
  space.sizes.resize(count);
  std::vector<Matrix> aligned;
  double mean_size = 0;
  for (Index i = 0; i < count; ++i) {
    const Matrix& vertices = shapes[i].vertices;
    require(vertices.cols() == 3 && vertices.rows() == shapes[0].vertices.rows() && vertices.rows() > 0,
            "shape ", i, " needs 3 coordinates for each of the ", shapes[0].vertices.rows(),
            " vertices of the first");
    Matrix& shape = aligned.emplace_back(vertices.rowwise() - vertices.colwise().mean());
    space.sizes[i] = Vector::Map(shape.data(), shape.size()).stableNorm();
    require(space.sizes[i] > 0 && shape.allFinite(), "shape ", i,
            " must have finite vertices in several places");
    shape /= space.sizes[i];
    if (shapes[i].mirrored != shapes[anchor].mirrored) shape.col(0) *= -1;
    if (shapes[i].trusted) mean_size += space.sizes[i] / trusted;
  }
  const Matrix mean = align_shapes(shapes, anchor, aligned, run);
  const auto offset = [&](Index i) -> Vector {
    return Vector::Map(aligned[i].data(), mean.size()) - Vector::Map(mean.data(), mean.size());
  };

  Matrix offsets(mean.size(), trusted);
  for (Index i = 0, column = 0; i < count; ++i) {
    if (shapes[i].trusted) offsets.col(column++) = offset(i);
  }
  find_components(offsets, run, space);
  space.scores.resize(count, space.components.rows());
  for (Index i = 0; i < count; ++i) space.scores.row(i) = space.components * offset(i);
  space.mean = mean_size * mean;
  return space;
}

}  // namespace madmm
