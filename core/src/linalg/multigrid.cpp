#include "linalg/multigrid.hpp"

#include <algorithm>
#include <cmath>

#include "base/huge_pages.hpp"
#include "kernels/sparse.hpp"
#include "kernels/tiles.hpp"

namespace madmm {

Multigrid::Multigrid(std::span<const Level> levels, Index width)
    : levels_(levels),
      unit_(levels.front().unit),
      stages_(levels.size()),
      coarsest_vectors_(levels.back().size(), width) {
  if (!levels.back().fills_in) factor_.emplace(to_eigen(levels.back().matrix) / unit_);
  for (std::size_t depth = 0; depth < levels.size(); ++depth) {
    stages_[depth].damping.resize(levels[depth].size());
    stages_[depth].x = on_huge_pages<FloatMatrix>(levels[depth].size(), width);
  }
  stages_.back().damping.setOnes();
}

void Multigrid::set_shift(double shift, const RunContext& run) {
  const Level& coarsest = levels_.back();
  const double largest = coarsest.matrix.values.cwiseAbs().maxCoeff();
  for (double raise = std::max(std::abs(shift), 1e-12 * (largest > 0 ? largest : unit_));
       factor_ && factor_->factorise(shift / unit_, run) > 0 && std::isfinite(raise); raise *= 2) {
    shift += raise;
  }
  shift_ = shift;
  // The diagonal plus the sizes of the couplings, which bounds H + shift·I from above.
  if (!factor_) {
    const auto couplings = 2 * coarsest.attraction.array() - coarsest.kinetic_diagonal.array();
    row_bounds_ = (coarsest.kinetic_diagonal.array() + coarsest.potential.array() + shift).abs() + couplings +
                  1e-12 * unit_;
  }
  for (std::size_t depth = 0; depth + 1 < levels_.size(); ++depth) {
    const Level& level = levels_[depth];
    for_each_tile(level.size(), 1, [&](Rows rows) {
      for (Index i = rows.begin; i < rows.end; ++i) {
        // The bound acts only where a coarser level hides that the shift is too small.
        const double kinetic = level.jacobi_diagonal(i);
        const double diagonal = std::max(kinetic + (level.potential[i] + shift), kinetic / 5);
        stages_[depth].damping[i] = static_cast<float>(unit_ / diagonal);
      }
    });
  }
}

void Multigrid::set_rhs(Rows rows, Block<const double> values) {
  Stage& finest = stages_.front();
  kernels::damp_and_narrow(1 / unit_, finest.damping.data() + rows.begin, values, rows_of(finest.x, rows));
}

void Multigrid::solve(const Matrix& b, Matrix& out) {
  for_each_tile(b.rows(), b.cols(), [&](Rows rows) { set_rhs(rows, rows_of(b, rows)); });
  cycle();
  out.resizeLike(b);
  for_each_tile(b.rows(), b.cols(), [&](Rows rows) { rows_of(out, rows) = solution(rows).cast<double>(); });
}

// Chebyshev's iteration of the fourth kind, which needs no lower bound on the spectrum (Lottes, 2023). A
// graph that fills in mixes within a few steps, so a low degree will do.
void Multigrid::solve_by_polynomial() {
  constexpr int degree = 3;
  const Level& level = levels_.back();
  Matrix& x = coarsest_vectors_;
  residual_ = unit_ * x;
  x = step_ = (4 / (3 * row_bounds_.array())).matrix().asDiagonal() * residual_;
  next_step_.resizeLike(x);
  for (int i = 2; i <= degree; ++i) {
    for_each_tile(x.rows(), x.cols(), [&](Rows rows) {
      auto next = rows_of(next_step_, rows);
      kernels::sparse_product(level.matrix.view()[rows], step_, next);
      rows_of(residual_, rows) -= next + shift_ * rows_of(step_, rows);
      next = rows_of(residual_, rows).array().colwise() / rows_of(row_bounds_, rows).array();
      next = ((2.0 * i - 3) * rows_of(step_, rows) + (8.0 * i - 4) * next) / (2 * i + 1);
      rows_of(x, rows) += next;
    });
    step_.swap(next_step_);
  }
}

// The Jacobi step from zero is x = D⁻¹b, and leaves the residual Nx.
void Multigrid::descend(std::size_t depth) {
  Stage& stage = stages_[depth];
  if (depth + 1 == stages_.size()) {
    coarsest_vectors_ = stage.x.cast<double>();
    factor_ ? factor_->solve_in_place(coarsest_vectors_) : solve_by_polynomial();
    stage.x = coarsest_vectors_.cast<float>();
    return;
  }
  Stage& coarse = stages_[depth + 1];
  const Level& level = levels_[depth];
  const Block<float> restricted = rows_of(coarse.x, level.coarse_rows());
  const float* const damping = coarse.damping.data() + level.coarse_rows().begin;
  kernels::damped_product(damping, level.cycle.restriction.view(), stage.x, restricted);
  if (level.border.exists()) {
    level.border.halo.fetch(stage.x, stage.ghosts);
    kernels::add_damped_product(damping, level.cycle.border_restriction.view(), stage.ghosts, restricted);
  }
  if (!level.gathered_firsts.empty())
    complete_rows(level.ranks(), level.gathered_firsts, coarse.x.cols() * sizeof(float), coarse.x.data());
  cycle(depth + 1);
}

void Multigrid::cycle(std::size_t depth) {
  descend(depth);
  if (depth + 1 == stages_.size()) return;
  Stage& stage = stages_[depth];
  const Level::Cycle& operators = levels_[depth].cycle;
  if (stage.corrected.size() == 0)
    stage.corrected = on_huge_pages<FloatMatrix>(stage.x.rows(), stage.x.cols());
  kernels::add_product(stage.x, operators.prolongation.view(), coarse_solution(depth), stage.corrected);
  kernels::add_damped_product(stage.damping.data(), operators.remainder.view(), stage.corrected, stage.x);
  if (!levels_[depth].border.exists()) return;
  levels_[depth].border.halo.fetch(stage.corrected, stage.ghosts);
  kernels::add_damped_product(stage.damping.data(), operators.border_remainder.view(), stage.ghosts, stage.x);
}

void Multigrid::add_short_solution(Rows rows, double factor, Block<double> sum) const {
  const Block<const float> smoothed = rows_of(stages_.front().x, rows);
  if (stages_.size() == 1) return kernels::widen_and_add(factor, smoothed, sum);
  const Block<float> corrected = tile_scratch<float>(rows, sum.cols);
  kernels::add_product(smoothed, levels_.front().cycle.prolongation.view()[rows], coarse_solution(0),
                       corrected);
  kernels::widen_and_add(factor, corrected, sum);
}

}  // namespace madmm
