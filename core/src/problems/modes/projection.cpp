#include "problems/modes/projection.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "base/huge_pages.hpp"
#include "kernels/dense.hpp"

namespace madmm {
namespace {

double largest(const Matrix& matrix) { return matrix.cwiseAbs().maxCoeff<Eigen::PropagateNaN>(); }

Matrix plus_transpose(const Matrix& square) { return square + square.transpose(); }

/// I − ZᵀZ from the upper triangle of ZᵀZ.
Matrix defect_of(const Matrix& upper) {
  return Matrix::Identity(upper.rows(), upper.cols()) - Matrix(upper.selfadjointView<Eigen::Upper>());
}

}  // namespace

SupportProjection::SupportProjection(Index rows, Index cols) : scratch_(on_huge_pages<Matrix>(rows, cols)) {}

/// The k×k matrix to which add_tile(rows, sum) adds the share of each tile.
template <class AddTile>
Matrix SupportProjection::summed(const Matrix& z, const AddTile& add_tile) {
  const Index k = z.cols();
  const auto total = sums_(
      z.rows(), k, k * k, [&](Rows rows, std::span<double> sum) { add_tile(rows, Block(sum.data(), k, k)); });
  return Eigen::Map<const Matrix>(total.data(), k, k);
}

Matrix SupportProjection::prune(Matrix& z, kernels::Thresholds thresholds) {
  return defect_of(summed(z, [&](Rows rows, Block<double> sum) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      const double threshold = thresholds.scale * thresholds.weights[i];
      for (double& entry : std::span(&z(i, 0), z.cols())) entry = std::abs(entry) < threshold ? 0 : entry;
    }
    kernels::add_symmetric_gram(rows_of(z, rows), sum);
  }));
}

double SupportProjection::strain(const Matrix& z, const Matrix& defect) {
  const Matrix upper = summed(z, [&](Rows rows, Block<double> sum) {
    auto sizes = rows_of(scratch_, rows);
    sizes = rows_of(z, rows).cwiseAbs();
    kernels::add_symmetric_gram(sizes, sum);
  });
  const Matrix overlap = upper.selfadjointView<Eigen::Upper>();
  return (overlap.array() > 0).select(defect.array().square() / overlap.array(), 0).sum();
}

/// These rows of |Z| ∘ (ZS).
Block<const double> SupportProjection::change(const Matrix& z, const Matrix& s, Rows rows) {
  auto tile = rows_of(scratch_, rows);
  kernels::multiply(rows_of(z, rows), s, tile);
  tile.array() *= rows_of(z, rows).array().abs();
  return tile;
}

// Solves ZᵀΔ + ΔᵀZ = defect for the S of Δ, by conjugate gradients with the diagonal for a preconditioner.
Matrix SupportProjection::newton_step(const Matrix& z, Matrix defect, double tolerance) {
  constexpr int most_steps = 50;
  constexpr double reduction = 1e-2;
  constexpr double relative_damping = 1e-9;  // Columns that do not touch have nothing to solve for.

  Matrix diagonal = plus_transpose(summed(z, [&](Rows rows, Block<double> sum) {
    auto squares = rows_of(scratch_, rows);
    squares = rows_of(z, rows).cwiseAbs2();
    kernels::add_gram(squares, Matrix(rows_of(z, rows).cwiseAbs()), sum);
  }));
  const double damping = relative_damping * diagonal.maxCoeff();
  diagonal.array() += damping;

  const double goal = std::max(tolerance / 4, reduction * largest(defect));
  Matrix s = Matrix::Zero(z.cols(), z.cols());
  Matrix search = s;
  double last_size = 1;
  for (int step = 0; step < most_steps && largest(defect) > goal; ++step) {
    const Matrix scaled = defect.cwiseQuotient(diagonal);
    const double size = scaled.cwiseProduct(defect).sum();
    search = scaled + size / std::exchange(last_size, size) * search;
    const Matrix image = damping * search + plus_transpose(summed(z, [&](Rows rows, Block<double> sum) {
                           kernels::add_gram(rows_of(z, rows), change(z, search, rows), sum);
                         }));
    const double length = size / search.cwiseProduct(image).sum();
    s += length * search;
    defect -= length * image;
  }
  return s;
}

bool SupportProjection::apply(Matrix& z, Matrix defect, double tolerance) {
  constexpr int most_steps = 4;
  for (int step = 0; step < most_steps && largest(defect) > tolerance; ++step) {
    const Matrix s = newton_step(z, defect, tolerance);
    defect = defect_of(summed(z, [&](Rows rows, Block<double> sum) {
      change(z, s, rows);
      rows_of(z, rows) += rows_of(scratch_, rows);
      kernels::add_symmetric_gram(rows_of(z, rows), sum);
    }));
  }
  return largest(defect) <= tolerance;
}

}  // namespace madmm
