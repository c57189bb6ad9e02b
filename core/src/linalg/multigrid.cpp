#include "linalg/multigrid.hpp"

#include <algorithm>
#include <cmath>

#include "base/huge_pages.hpp"
#include "kernels/sparse.hpp"
#include "kernels/tiles.hpp"

namespace madmm {
namespace {

std::vector<float> in_single_precision(const Csr& matrix, double factor) {
  std::vector<float> values(matrix.values.size());
  std::transform(matrix.values.begin(), matrix.values.end(), values.begin(),
                 [=](double value) { return static_cast<float>(factor * value); });
  return values;
}

SparseRows<float> with_values(const Csr& pattern, const std::vector<float>& values) {
  return {pattern.starts.data(), pattern.columns.data(), values.data(), pattern.rows()};
}

double largest_entry(const Csr& matrix) {
  const double largest =
      Eigen::Map<const Vector>(matrix.values.data(), matrix.entries()).cwiseAbs().maxCoeff();
  return largest > 0 ? largest : 1;
}

}  // namespace

Multigrid::Multigrid(std::span<const Level> levels, Index width)
    : levels_(levels),
      unit_(largest_entry(levels.back().matrix)),
      stages_(levels.size()),
      coarsest_(to_eigen(levels.back().matrix) / unit_),
      factor_(coarsest_),
      coarsest_vectors_(coarsest_.rows(), width) {
  for (std::size_t depth = 0; depth < levels.size(); ++depth) {
    const Level& level = levels[depth];
    Stage& stage = stages_[depth];
    stage.b = on_huge_pages<FloatMatrix>(level.size(), width);
    stage.x = on_huge_pages<FloatMatrix>(level.size(), width);
    if (depth + 1 == levels.size()) break;

    stage.scratch = on_huge_pages<FloatMatrix>(level.size(), width);
    stage.matrix = in_single_precision(level.matrix, 1 / unit_);
    stage.prolongation = in_single_precision(level.prolongation, 1);
    stage.restriction = in_single_precision(level.restriction, 1);
    stage.diagonal_entry.resize(level.size());
    stage.off_diagonal_norm.resize(level.size());
    stage.damping.resize(level.size());
    for_each_tile(level.size(), 8, [&](Rows rows) {
      const Csr& matrix = level.matrix;
      for (Index i = rows.begin; i < rows.end; ++i) {
        double norm = 0;
        for (int entry = matrix.starts[i]; entry < matrix.starts[i + 1]; ++entry) {
          if (matrix.columns[entry] == i) {
            stage.diagonal_entry[i] = entry;
          } else {
            norm += std::abs(matrix.values[entry]) * level.root_mass[matrix.columns[entry]];
          }
        }
        stage.off_diagonal_norm[i] = static_cast<float>(norm / level.root_mass[i] / unit_);
      }
    });
  }
}

void Multigrid::set_shift(double shift) {
  for (double raise = std::max(std::abs(shift), 1e-12 * unit_); factor_.factorise(shift / unit_) > 0;
       raise *= 2) {
    if (!std::isfinite(raise)) break;
    shift += raise;
  }
  for (std::size_t depth = 0; depth + 1 < levels_.size(); ++depth) {
    Stage& stage = stages_[depth];
    for_each_tile(levels_[depth].size(), 4, [&](Rows rows) {
      for (Index i = rows.begin; i < rows.end; ++i) {
        const int entry = stage.diagonal_entry[i];
        const double diagonal = (levels_[depth].matrix.values[entry] + shift) / unit_;
        stage.matrix[entry] = static_cast<float>(diagonal);
        // A step under 2 / (the row's l1 norm) always converges. On a Laplacian this one is 0.8 / diagonal.
        const double l1_norm = std::abs(diagonal) + stage.off_diagonal_norm[i];
        stage.damping[i] = static_cast<float>(std::min(1.6 / l1_norm, 1 / std::abs(diagonal)));
      }
    });
  }
}

void Multigrid::set_rhs(Rows rows, Block<const double> values) {
  rows_of(stages_.front().b, rows) =
      (Eigen::Map<const Matrix>(values.data, values.rows, values.cols) * (1 / unit_)).cast<float>();
}

void Multigrid::cycle(std::size_t depth) {
  Stage& stage = stages_[depth];
  if (depth + 1 == stages_.size()) {
    coarsest_vectors_ = stage.b.cast<double>();
    factor_.solve_in_place(coarsest_vectors_);
    stage.x = coarsest_vectors_.cast<float>();
    return;
  }
  const Level& level = levels_[depth];
  const SparseRows<float> matrix = with_values(level.matrix, stage.matrix);
  Stage& coarse = stages_[depth + 1];
  FloatMatrix& smoothed = stage.scratch;
  FloatMatrix& residual = stage.x;

  kernels::scale_rows(stage.damping.data(), stage.b, smoothed);
  kernels::sparse_product_add(stage.b, -1, matrix, smoothed, residual);
  kernels::sparse_product(with_values(level.restriction, stage.restriction), residual, coarse.b);
  cycle(depth + 1);
  kernels::sparse_product_add(smoothed, 1, with_values(level.prolongation, stage.prolongation), coarse.x,
                              smoothed);
  kernels::jacobi_step(matrix, stage.damping.data(), stage.b, smoothed, stage.x);
}

}  // namespace madmm
