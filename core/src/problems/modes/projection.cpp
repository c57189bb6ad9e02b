#include "problems/modes/projection.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "base/huge_pages.hpp"

namespace madmm {
namespace {

double largest(const Matrix& matrix) { return matrix.cwiseAbs().maxCoeff<Eigen::PropagateNaN>(); }

}  // namespace

SupportProjection::SupportProjection(Index rows, Index cols, const Supports& supports)
    : z_(on_huge_pages<Matrix>(rows, cols)), supports_(supports) {}

void SupportProjection::keep_defect(std::span<const double> gram_sums) {
  supports_.complete_self_gram(gram_sums, defect_);
  defect_ = Matrix::Identity(z_.cols(), z_.cols()) - defect_;
}

double SupportProjection::load(const Matrix& v, kernels::Thresholds thresholds, kernels::Thresholds specks) {
  const Index k = z_.cols();
  const auto total = sums_(z_.rows(), k, 2 * k * k, [&](Rows rows, std::span<double> sums) {
    kernels::recombine(rows_of(v, rows), thresholds[rows], 1, 0, rows_of(z_, rows));
    for (Index i = rows.begin; i < rows.end; ++i) {
      const double least = specks.scale * specks.weights[i];
      for (double& entry : std::span(&z_(i, 0), k)) entry = std::abs(entry) < least ? 0 : entry;
    }
    supports_.add_self_gram(rows, rows_of(z_, rows), sums);
    Tile sizes(tile_scratch<double>(rows, k).data, rows.size(), k);
    sizes = rows_of(z_, rows).cwiseAbs();
    supports_.add_self_gram(rows, sizes, sums.subspan(k * k));
  });
  keep_defect(total);
  Matrix overlap;
  supports_.complete_self_gram(total.subspan(k * k), overlap);
  return (overlap.array() > 0).select(defect_.array().square() / overlap.array(), 0).sum();
}

/// These rows of |Z| ∘ (ZS), in the tile's scratch.
SupportProjection::Tile SupportProjection::change(const Matrix& s, Rows rows) const {
  Tile tile(tile_scratch<double>(rows, z_.cols()).data, rows.size(), z_.cols());
  tile.setZero();
  supports_.multiply_add(rows, rows_of(z_, rows), s, tile);
  tile.array() *= rows_of(z_, rows).array().abs();
  return tile;
}

// Solves ZᵀΔ + ΔᵀZ = defect for the S of Δ, by conjugate gradients with the diagonal for a preconditioner.
Matrix SupportProjection::newton_step(double tolerance) {
  constexpr int most_steps = 50;
  constexpr double reduction = 1e-2;
  constexpr double relative_damping = 1e-9;  // Columns that do not touch have nothing to solve for.
  const Index k = z_.cols();

  const auto symmetrised = [&](const auto& add_tile) -> Matrix {
    const Eigen::Map<const Matrix> half(sums_(z_.rows(), k, k * k, add_tile).data(), k, k);
    return half + half.transpose();
  };

  // The diagonal is Σ |Zᵢ||Zⱼ|(|Zᵢ| + |Zⱼ|), over the rows.
  Matrix diagonal = symmetrised([&](Rows rows, std::span<double> sum) {
    for (Index row = rows.begin; row < rows.end; ++row) {
      for (Index i = 0; i < k; ++i) {
        if (z_(row, i) == 0) continue;
        Eigen::Map<Matrix>(&sum[i * k], 1, k) += z_(row, i) * z_(row, i) * z_.row(row).cwiseAbs();
      }
    }
  });
  const double damping = relative_damping * diagonal.maxCoeff() / 2;
  diagonal.array() += damping;

  Matrix residual = defect_;
  const double goal = std::max(tolerance / 4, reduction * largest(residual));
  Matrix s = Matrix::Zero(k, k);
  Matrix search = s;
  double last_size = 1;
  for (int step = 0; step < most_steps && largest(residual) > goal; ++step) {
    const Matrix scaled = residual.cwiseQuotient(diagonal);
    const double size = scaled.cwiseProduct(residual).sum();
    search = scaled + size / std::exchange(last_size, size) * search;
    const Matrix image = damping * search + symmetrised([&](Rows rows, std::span<double> sum) {
                           supports_.add_gram(rows, rows_of(z_, rows), change(search, rows), sum);
                         });
    const double length = size / search.cwiseProduct(image).sum();
    s += length * search;
    residual -= length * image;
  }
  return s;
}

std::optional<Matrix> SupportProjection::apply(double tolerance) {
  constexpr int most_steps = 4;
  for (int step = 0; step < most_steps && largest(defect_) > tolerance; ++step) {
    const Matrix s = newton_step(tolerance);
    keep_defect(sums_(z_.rows(), z_.cols(), s.size(), [&](Rows rows, std::span<double> sum) {
      rows_of(z_, rows) += change(s, rows);
      supports_.add_self_gram(rows, rows_of(z_, rows), sum);
    }));
  }
  if (!(largest(defect_) <= tolerance)) return {};
  return std::move(z_);
}

}  // namespace madmm
