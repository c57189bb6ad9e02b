#include "linalg/block_lanczos.hpp"

#include <algorithm>
#include <optional>
#include <vector>

#include "base/random.hpp"
#include "kernels/dense.hpp"
#include "linalg/polar.hpp"

namespace madmm {
namespace {

/// An orthonormal basis V of a Krylov space of T, with TV = VH + (next block)(coupling)(last rows of I).
class KrylovBasis {
 public:
  static constexpr Index width = ShiftedLdlt::fast_width;

  KrylovBasis(ShiftedLdlt& factor, Index size, Index most_vectors)
      : factor_(factor), projected_(Matrix::Zero(most_vectors + width, most_vectors + width)) {
    next_ = Random(0).normal<Matrix>(size, width);
    factor_.solve_in_place(next_);
    next_ = orthonormalised(next_);
  }

  Index vectors() const { return vectors_; }
  SparseMatrix projected() const { return projected_.topLeftCorner(vectors_, vectors_).sparseView(); }

  /// Adds a block. Returns false if the space has become invariant.
  bool grow() {
    if (vectors_ % panel_width == 0) panels_.emplace_back(Matrix::Zero(next_.rows(), panel_width));
    panels_.back().middleCols(vectors_ % panel_width, width) = next_;
    Matrix image = next_;
    factor_.solve_in_place(image);
    const Matrix diagonal = gram(next_, image);
    projected_.block(vectors_, vectors_, width, width) = symmetric_part(diagonal);

    // The recurrence takes out the large parts, so that one pass over the basis takes out the rest.
    kernels::multiply_add(next_, Matrix(-diagonal), image);
    if (vectors_ > 0) kernels::multiply_add(last_, Matrix(-coupling_.transpose()), image);
    for (const Matrix& panel : panels_) kernels::multiply_add(panel, Matrix(-gram(panel, image)), image);

    InverseSqrt inverse_root(width);
    if (!(image.norm() > 1e-10 * diagonal.norm()) || !inverse_root.compute(gram(image, image))) return false;
    last_.swap(next_);
    next_ = orthonormalised(product(image, inverse_root.result()));
    coupling_ = gram(next_, image);
    projected_.block(vectors_ + width, vectors_, width, width) = coupling_;
    projected_.block(vectors_, vectors_ + width, width, width) = coupling_.transpose();
    vectors_ += width;
    return true;
  }

  /// Returns, for Ritz pairs (θ, y), the part of TVy/θ that lies in the next block.
  Matrix next_block_part(const Eigenpairs& ritz) const {
    return product(coupling_, ritz.vectors.bottomRows(width)) * ritz.values.cwiseInverse().asDiagonal();
  }

  /// Returns TVy/θ: the Ritz vectors after one more inverse iteration, which costs nothing and damps their
  /// rough part.
  Matrix smoothed_vectors(const Eigenpairs& ritz, const RunContext& run) const {
    Matrix padded = Matrix::Zero(std::ssize(panels_) * panel_width, ritz.vectors.cols());
    padded.topRows(vectors_) = ritz.vectors;
    Matrix result = product(next_, next_block_part(ritz));
    for (Index panel = 0; panel < std::ssize(panels_); ++panel) {
      run.check();
      kernels::multiply_add(panels_[panel], padded.middleRows(panel * panel_width, panel_width), result);
    }
    return result;
  }

 private:
  static constexpr Index panel_width = 3 * width;

  ShiftedLdlt& factor_;
  std::vector<Matrix> panels_;
  Index vectors_ = 0;
  Matrix projected_;
  Matrix last_;
  Matrix next_;
  Matrix coupling_;
};

/// Returns the largest eigenpairs of a narrow band matrix, descending, by inverse iteration at each
/// eigenvalue.
std::optional<Eigenpairs> largest_of_band(const SparseMatrix& band, Index count, const RunContext& run) {
  constexpr double offset = 1e-10;  // This keeps the factors regular, and the copies of an eigenvalue alike.
  Eigenpairs pairs{symmetric_eigenvalues(Matrix(band)).tail(count).reverse(), Matrix(band.rows(), count)};
  ShiftedLdlt factor(band);
  Random random(0);
  for (Index i = 0; i < count; ++i) {
    run.check();
    if (factor.factorise(-(1 - offset) * pairs.values[i]) == band.rows()) return std::nullopt;
    auto vector = random.normal<Matrix>(band.rows(), 1);
    for (int round = 0; round < 3; ++round) factor.solve_in_place(vector /= vector.norm());
    pairs.vectors.col(i) = vector / vector.norm();
  }
  pairs.vectors = orthonormalised(pairs.vectors);
  return pairs;
}

}  // namespace

Eigenpairs block_lanczos(ShiftedLdlt& factor, Index size, Index count, double tolerance,
                         const RunContext& run) {
  constexpr Index width = KrylovBasis::width;
  // The evenly spaced spectrum of a surface takes about so many vectors.
  const Index expected = 11 * count / 4 + 7 * width;
  const Index most = std::min(3 * expected / 2, size - width);
  KrylovBasis basis(factor, size, most);
  for (Index next_check = expected; basis.vectors() + width <= most && basis.grow();) {
    run.check(std::min(1.0 * basis.vectors() / expected, 1.0));
    if (basis.vectors() < next_check) continue;
    next_check = basis.vectors() + expected / 10;
    const std::optional<Eigenpairs> ritz = largest_of_band(basis.projected(), count, run);
    if (!ritz) continue;
    const Vector values = ritz->values.cwiseInverse();
    const Vector residuals = basis.next_block_part(*ritz).colwise().norm().transpose().cwiseProduct(values);
    if (residuals.maxCoeff() <= tolerance * values[count - 1])
      return {values, basis.smoothed_vectors(*ritz, run)};
  }
  return {};
}

}  // namespace madmm
