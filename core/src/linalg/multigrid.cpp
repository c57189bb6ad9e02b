#include "linalg/multigrid.hpp"

#include <algorithm>
#include <cmath>

#include "base/huge_pages.hpp"
#include "kernels/sparse.hpp"
#include "kernels/tiles.hpp"

namespace madmm {
namespace {

Rows own_gathered_rows(const Level& level) {
  return {level.gathered_firsts[level.ranks().rank()], level.gathered_firsts[level.ranks().rank() + 1]};
}

}  // namespace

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
  // The diagonal plus the sizes of the couplings bounds H + shift·I from above.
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
        const double kinetic = Level::jacobi_factor * level.attraction[i];
        const double diagonal = std::max(kinetic + (level.potential[i] + shift), kinetic / 5);
        stages_[depth].damping[i] = static_cast<float>(unit_ / diagonal);
      }
    });
  }
  for (std::size_t depth = 0; depth + 1 < levels_.size(); ++depth) {
    const Level& level = levels_[depth];
    if (level.gathered_firsts.empty()) continue;
    const Rows own = own_gathered_rows(level);
    stages_[depth].gathered_damping =
        stages_[depth + 1].damping(std::span(level.gathered_places).subspan(own.begin, own.size()));
  }
}

void Multigrid::set_rhs(Rows rows, Block<const double> values) {
  Stage& finest = stages_.front();
  kernels::damp_and_narrow(1 / unit_, finest.damping.data() + rows.begin, values, rows_of(finest.x, rows));
}

void Multigrid::add_to_rhs(Index row, const Matrix& values) {
  Stage& finest = stages_.front();
  finest.x.row(row) += (finest.damping[row] / unit_ * values).cast<float>();
}

void Multigrid::solve(const Matrix& b, Matrix& out) {
  for_each_tile(b.rows(), b.cols(), [&](Rows rows) { set_rhs(rows, rows_of(b, rows)); });
  cycle();
  out.resizeLike(b);
  for_each_tile(b.rows(), b.cols(), [&](Rows rows) { rows_of(out, rows) = solution(rows).cast<double>(); });
}

// Runs Chebyshev's iteration of the fourth kind, which needs no lower bound on the spectrum (Lottes, 2023). A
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

// Calls inner() while the ghosts of x travel, and then adds their part of the product to y.
template <class InnerProduct>
void Multigrid::multiply(const InnerProduct& inner, const Level::PaddedBorder& border, BorderRoom& room,
                         const float* damping, const FloatMatrix& x, Block<float> y) {
  border.halo.fetch(x, room.ghosts, inner);
  if (border.rows.empty()) return;
  room.product.setZero(std::ssize(border.rows), x.cols());
  kernels::add_product(room.product, border.couplings.view(), room.ghosts, room.product);
  for (Index i = 0; i < room.product.rows(); ++i) {
    const int row = border.rows[i];
    FloatMatrix::Map(y.row(row), 1, y.cols) += (damping == nullptr ? 1 : damping[row]) * room.product.row(i);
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
  const bool gathers = !level.gathered_firsts.empty();
  if (gathers) stage.gathered.resizeLike(coarse.x);
  const Block<float> restricted =
      gathers ? rows_of(stage.gathered, own_gathered_rows(level)) : rows_of(coarse.x, {0, coarse.x.rows()});
  const float* const damping = (gathers ? stage.gathered_damping : coarse.damping).data();
  multiply([&] { kernels::damped_product(damping, level.cycle.restriction.view(), stage.x, restricted); },
           level.cycle.border_restriction, stage.for_restriction, damping, stage.x, restricted);
  if (gathers) {
    complete_rows(level.ranks(), level.gathered_firsts, coarse.x.cols() * sizeof(float),
                  stage.gathered.data());
    for (Index i = 0; i < coarse.x.rows(); ++i)
      coarse.x.row(level.gathered_places[i]) = stage.gathered.row(i);
  }
  cycle(depth + 1);
}

void Multigrid::cycle(std::size_t depth) {
  descend(depth);
  if (depth + 1 == stages_.size()) return;
  Stage& stage = stages_[depth];
  const FloatMatrix& coarse = stages_[depth + 1].x;
  const Level::Cycle& operators = levels_[depth].cycle;
  if (stage.corrected.size() == 0)
    stage.corrected = on_huge_pages<FloatMatrix>(stage.x.rows(), stage.x.cols());
  multiply([&] { kernels::add_product(stage.x, operators.prolongation.view(), coarse, stage.corrected); },
           operators.border_prolongation, stage.for_prolongation, nullptr, coarse, stage.corrected);
  multiply(
      [&] {
        kernels::add_damped_product(stage.damping.data(), operators.remainder.view(), stage.corrected,
                                    stage.x);
      },
      operators.border_remainder, stage.for_remainder, stage.damping.data(), stage.corrected, stage.x);
}

void Multigrid::short_cycle() {
  descend(0);
  if (stages_.size() == 1) return;
  multiply([] {}, levels_[0].cycle.border_prolongation, stages_[0].for_prolongation, nullptr, stages_[1].x,
           stages_[0].x);
}

void Multigrid::add_short_solution(Rows rows, double factor, Block<double> sum) const {
  const Block<const float> smoothed = rows_of(stages_.front().x, rows);
  if (stages_.size() == 1) return kernels::widen_and_add(factor, smoothed, sum);
  const Block<float> corrected = tile_scratch<float>(rows, sum.cols);
  kernels::add_product(smoothed, levels_.front().cycle.prolongation.view()[rows], stages_[1].x, corrected);
  kernels::widen_and_add(factor, corrected, sum);
}

}  // namespace madmm
