#include "problems/modes/projection.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "base/huge_pages.hpp"

namespace madmm {
namespace {

double largest(const Matrix& matrix) { return matrix.cwiseAbs().maxCoeff<Eigen::PropagateNaN>(); }

Matrix identity_less(const Matrix& gram) { return Matrix::Identity(gram.rows(), gram.cols()) - gram; }

}  // namespace

SupportProjection::SupportProjection(Matrix& z, const Supports& supports)
    : z_(z), supports_(supports), scratch_(on_huge_pages<Matrix>(z.rows(), z.cols())) {}

/// BᵀB for a block with the zeros of Z, after prepare(rows) on each tile.
template <class Prepare>
Matrix SupportProjection::self_gram(Matrix& block, const Prepare& prepare) {
  const auto total =
      sums_(z_.rows(), z_.cols(), z_.cols() * z_.cols(), [&](Rows rows, std::span<double> sum) {
        prepare(rows);
        supports_.add_self_gram(rows, block, sum);
      });
  Matrix gram;
  supports_.complete_self_gram(total, gram);
  return gram;
}

/// ZᵀS + SᵀZ for the scratch block S, which prepare(rows) fills.
template <class Prepare>
Matrix SupportProjection::gram_with_scratch(const Prepare& prepare) {
  const auto total =
      sums_(z_.rows(), z_.cols(), z_.cols() * z_.cols(), [&](Rows rows, std::span<double> sum) {
        prepare(rows);
        supports_.add_gram(rows, z_, scratch_, sum);
      });
  const Eigen::Map<const Matrix> half(total.data(), z_.cols(), z_.cols());
  return half + half.transpose();
}

void SupportProjection::prune(kernels::Thresholds thresholds) {
  defect_ = identity_less(self_gram(z_, [&](Rows rows) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      const double threshold = thresholds.scale * thresholds.weights[i];
      for (double& entry : std::span(&z_(i, 0), z_.cols())) entry = std::abs(entry) < threshold ? 0 : entry;
    }
  }));
}

double SupportProjection::strain() {
  const Matrix overlap =
      self_gram(scratch_, [&](Rows rows) { rows_of(scratch_, rows) = rows_of(z_, rows).cwiseAbs(); });
  return (overlap.array() > 0).select(defect_.array().square() / overlap.array(), 0).sum();
}

/// These rows of the scratch block ← |Z| ∘ (ZS).
void SupportProjection::find_change(const Matrix& s, Rows rows) {
  rows_of(scratch_, rows).setZero();
  supports_.multiply_add(rows, z_, s, scratch_);
  rows_of(scratch_, rows).array() *= rows_of(z_, rows).array().abs();
}

// Solves ZᵀΔ + ΔᵀZ = defect for the S of Δ, by conjugate gradients with the diagonal for a preconditioner.
Matrix SupportProjection::newton_step(double tolerance) {
  constexpr int most_steps = 50;
  constexpr double reduction = 1e-2;
  constexpr double relative_damping = 1e-9;  // Columns that do not touch have nothing to solve for.
  const Index k = z_.cols();

  // The diagonal is Σ |Zᵢ||Zⱼ|(|Zᵢ| + |Zⱼ|), over the rows.
  const auto total = sums_(z_.rows(), k, k * k, [&](Rows rows, std::span<double> sum) {
    for (Index row = rows.begin; row < rows.end; ++row) {
      for (Index i = 0; i < k; ++i) {
        if (z_(row, i) == 0) continue;
        Eigen::Map<Matrix>(&sum[i * k], 1, k) += z_(row, i) * z_(row, i) * z_.row(row).cwiseAbs();
      }
    }
  });
  const Eigen::Map<const Matrix> half(total.data(), k, k);
  const double damping = relative_damping * half.maxCoeff();
  const Matrix diagonal = (half + half.transpose()).array() + damping;

  Matrix residual = defect_;
  const double goal = std::max(tolerance / 4, reduction * largest(residual));
  Matrix s = Matrix::Zero(k, k);
  Matrix search = s;
  double last_size = 1;
  for (int step = 0; step < most_steps && largest(residual) > goal; ++step) {
    const Matrix scaled = residual.cwiseQuotient(diagonal);
    const double size = scaled.cwiseProduct(residual).sum();
    search = scaled + size / std::exchange(last_size, size) * search;
    const Matrix image = damping * search + gram_with_scratch([&](Rows rows) { find_change(search, rows); });
    const double length = size / search.cwiseProduct(image).sum();
    s += length * search;
    residual -= length * image;
  }
  return s;
}

bool SupportProjection::apply(double tolerance) {
  constexpr int most_steps = 4;
  for (int step = 0; step < most_steps && largest(defect_) > tolerance; ++step) {
    const Matrix s = newton_step(tolerance);
    defect_ = identity_less(self_gram(z_, [&](Rows rows) {
      find_change(s, rows);
      rows_of(z_, rows) += rows_of(scratch_, rows);
    }));
  }
  return largest(defect_) <= tolerance;
}

}  // namespace madmm
