#include "linalg/multigrid.hpp"

#include <algorithm>
#include <cmath>

#include "base/huge_pages.hpp"
#include "kernels/sparse.hpp"
#include "kernels/tiles.hpp"

namespace madmm {
namespace {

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
    stage.damping.assign(level.size(), 1);
    stage.x = on_huge_pages<FloatMatrix>(level.size(), width);
    if (depth + 1 == levels.size()) break;

    stage.scratch = on_huge_pages<FloatMatrix>(level.size(), width);
    stage.matrix = {level.matrix, 1 / unit_};
    stage.prolongation = {level.prolongation, 1};
    stage.restriction = {level.restriction, 1};
    stage.diagonal_offset.resize(level.size());
    stage.off_diagonal_norm.resize(level.size());
    for_each_tile(level.size(), 8, [&](Rows rows) {
      const Csr& matrix = level.matrix;
      for (Index i = rows.begin; i < rows.end; ++i) {
        double norm = 0;
        for (int entry = matrix.starts[i]; entry < matrix.starts[i + 1]; ++entry) {
          if (matrix.columns[entry] == i) {
            stage.diagonal_offset[i] = entry - matrix.starts[i];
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
    const Csr& matrix = levels_[depth].matrix;
    for_each_tile(matrix.rows(), 4, [&](Rows rows) {
      for (Index i = rows.begin; i < rows.end; ++i) {
        const int offset = stage.diagonal_offset[i];
        const double diagonal = (matrix.values[matrix.starts[i] + offset] + shift) / unit_;
        stage.matrix.values[stage.matrix.starts[i] + offset] = static_cast<float>(diagonal);
        // A step under 2 / (the row's l1 norm) always converges. On a Laplacian this one is 0.8 / diagonal.
        const double l1_norm = std::abs(diagonal) + stage.off_diagonal_norm[i];
        stage.damping[i] = static_cast<float>(std::min(1.6 / l1_norm, 1 / std::abs(diagonal)));
      }
    });
  }
}

void Multigrid::set_rhs(Rows rows, Block<const double> values) {
  Stage& finest = stages_.front();
  kernels::damp_and_narrow(1 / unit_, &finest.damping[rows.begin], values, rows_of(finest.x, rows));
}

void Multigrid::cycle(std::size_t depth, bool smooth_last) {
  Stage& stage = stages_[depth];
  if (depth + 1 == stages_.size()) {
    coarsest_vectors_ = stage.x.cast<double>();
    factor_.solve_in_place(coarsest_vectors_);
    stage.x = coarsest_vectors_.cast<float>();
    return;
  }
  Stage& coarse = stages_[depth + 1];
  kernels::first_residual(stage.damping.data(), stage.matrix.view(), stage.x, stage.scratch);
  kernels::damped_product(coarse.damping.data(), stage.restriction.view(), stage.scratch, coarse.x);
  cycle(depth + 1, true);
  kernels::add_product(stage.x, stage.prolongation.view(), coarse.x, smooth_last ? stage.scratch : stage.x);
  if (smooth_last) kernels::jacobi_step(stage.damping.data(), stage.matrix.view(), stage.scratch, stage.x);
}

}  // namespace madmm
