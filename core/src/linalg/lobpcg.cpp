#include "linalg/lobpcg.hpp"

#include "kernels/dense.hpp"
#include "kernels/sparse.hpp"

namespace madmm {
namespace {

/// Returns combinations that turn this Gram matrix into the identity, without the directions that nearly
/// vanish. `squares` are the squared lengths against which that is judged.
Matrix whitening(const Matrix& overlap, const Vector& squares) {
  const Vector scale = (squares.array() > 0).select(squares.cwiseSqrt().cwiseInverse(), 0);
  const Eigenpairs pairs = symmetric_eigenpairs(scale.asDiagonal() * overlap * scale.asDiagonal());
  const Index rank = (pairs.values.array() > 1e-8).count();
  return scale.asDiagonal() * pairs.vectors.rightCols(rank) *
         pairs.values.tail(rank).cwiseSqrt().cwiseInverse().asDiagonal();
}

/// Returns orthonormal combinations of a basis with this Gram matrix. Corrections and steps grow dependent as
/// they shrink, and must be thinned out without touching the span of the first `width` vectors.
Matrix orthonormal_combinations(const Matrix& overlap, Index width) {
  const Index rest = overlap.rows() - width;
  Matrix leading = whitening(overlap.topLeftCorner(width, width), overlap.diagonal().head(width));
  if (rest == 0) return leading;
  const Matrix along = gram(leading, overlap.topRightCorner(width, rest));
  const Matrix others =
      whitening(overlap.bottomRightCorner(rest, rest) - gram(along, along), overlap.diagonal().tail(rest));
  Matrix combinations(overlap.rows(), leading.cols() + others.cols());
  combinations << leading, -product(leading, product(along, others)), Matrix::Zero(rest, leading.cols()),
      others;
  return combinations;
}

}  // namespace

Lobpcg::Lobpcg(std::span<const Level> levels, Matrix guess)
    : level_(levels.front()), work_(guess.rows(), guess.cols()), preconditioner_(levels, guess.cols()) {
  basis_[corrections].resizeLike(guess);
  basis_[steps].resizeLike(guess);
  basis_[vectors] = std::move(guess);
  rayleigh_ritz(1);
}

bool Lobpcg::iterate(Index count, double tolerance, int most_iterations, const RunContext& run) {
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    run.check();
    // The guess overstates the spread at first. The shift only has to keep the preconditioner definite.
    if (iteration < 2) preconditioner_.set_shift((values_.maxCoeff() - values_[0]) / 10 - values_[0], run);
    const double error = precondition_residuals().head(count).maxCoeff<Eigen::PropagateNaN>();
    if (!(error > tolerance)) return error <= tolerance;
    rayleigh_ritz(iteration == 0 ? 2 : 3);
  }
  return false;
}

// Returns the length of each correction.
Vector Lobpcg::precondition_residuals() {
  const Matrix& x = basis_[vectors];
  for_each_tile(x.rows(), x.cols(), [&](Rows rows) {
    auto residual = rows_of(work_, rows);
    kernels::sparse_product(level_.matrix.view()[rows], x, residual);
    residual -= rows_of(x, rows) * values_.asDiagonal();
    preconditioner_.set_rhs(rows, residual);
  });
  preconditioner_.cycle();
  const auto squares = sums_(x.rows(), x.cols(), x.cols(), [&](Rows rows, std::span<double> sums) {
    auto correction = rows_of(basis_[corrections], rows);
    correction = preconditioner_.solution(rows).cast<double>();
    Eigen::Map<Matrix>(sums.data(), 1, x.cols()) += correction.colwise().squaredNorm();
  });
  return Eigen::Map<const Vector>(squares.data(), x.cols()).cwiseSqrt();
}

// Replaces the vectors by the best in the span of the first parts of the basis, and keeps the step to them.
void Lobpcg::rayleigh_ritz(Index parts) {
  const Index width = work_.cols();
  // Returns block (a, b) of BᵀB, followed by that of BᵀHB.
  const auto block = [&](auto* sums, Index a, Index b, Index which) {
    return Block(sums + ((a * parts + b) * 2 + which) * width * width, width, width);
  };
  const auto total =
      sums_(work_.rows(), width, 2 * parts * parts * width * width, [&](Rows rows, std::span<double> sums) {
        auto image = rows_of(work_, rows);
        for (Index b = 0; b < parts; ++b) {
          kernels::sparse_product(level_.matrix.view()[rows], basis_[b], image);
          for (Index a = 0; a <= b; ++a) {
            kernels::add_gram(rows_of(basis_[a], rows), rows_of(basis_[b], rows),
                              block(sums.data(), a, b, 0));
            kernels::add_gram(rows_of(basis_[a], rows), image, block(sums.data(), a, b, 1));
          }
        }
      });
  const auto assembled = [&](Index which) {
    Matrix whole(parts * width, parts * width);
    for (Index b = 0; b < parts; ++b) {
      for (Index a = 0; a <= b; ++a) {
        const Eigen::Map<const Matrix> part(block(total.data(), a, b, which).data, width, width);
        whole.block(b * width, a * width, width, width) = part.transpose();
        whole.block(a * width, b * width, width, width) = part;
      }
    }
    return whole;
  };
  const Matrix combinations = orthonormal_combinations(assembled(0), width);
  const Eigenpairs ritz = symmetric_eigenpairs(gram(combinations, product(assembled(1), combinations)));
  values_ = ritz.values.head(width);
  const Matrix weights = product(combinations, ritz.vectors.leftCols(width));

  for_each_tile(work_.rows(), width, [&](Rows rows) {
    auto sum = rows_of(work_, rows);
    sum.setZero();
    for (Index part = parts; part-- > 0;) {
      if (part == vectors) rows_of(basis_[steps], rows) = sum;
      kernels::multiply_add(rows_of(basis_[part], rows), weights.middleRows(part * width, width), sum);
    }
  });
  basis_[vectors].swap(work_);
}

}  // namespace madmm
