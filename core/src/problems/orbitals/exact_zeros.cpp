#include "problems/orbitals/exact_zeros.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "hermitian/operators.hpp"
#include "linalg/conjugate_gradients.hpp"
#include "problems/orbitals/tuning.hpp"

namespace madmm {
namespace {

/// Returns the shortest step within the support that removes the defect I − ZᴴSZ to first order, damped as by
/// Levenberg and Marquardt. It is SZΛ cut to the support, for a Hermitian Λ.
Matrix shortest_correction(const Field& field, const Matrix& sz, const Matrix& support, const Matrix& defect,
                           double damping) {
  constexpr int most_steps = 60;
  constexpr double reduction = 1e-4;
  const auto step_for = [&](const Matrix& multiplier) {
    return field.scaled_entries(field.product(sz, multiplier), support);
  };
  const Matrix inverse_diagonal =
      (2 * symmetric_part(gram(field.moduli(sz).cwiseAbs2(), support)).array() + damping).inverse();
  ConjugateGradients<> cg;
  cg.residual = defect;
  double goal = 0;
  cg.solve(
      [&](const Matrix& multiplier, Matrix& out) {
        out = 2 * field.hermitian_part(field.gram(sz, step_for(multiplier))) + damping * multiplier;
        return dot(multiplier, out);
      },
      [&](const Matrix& residual, Matrix& out) {
        out = field.scaled_entries(residual, inverse_diagonal);
        return dot(residual, out);
      },
      [&](int steps, double size) {
        if (steps == 0) goal = reduction * size;
        return steps < most_steps && size > goal;
      });
  return step_for(cg.solution);
}

/// Gives each pair of columns whose defect is over the threshold the one new entry that moves it most.
void widen(Matrix& support, const Matrix& leverage, const Matrix& defects, double threshold) {
  const Matrix closed = (1 - support.array()).matrix().transpose();
  const Matrix levers = leverage.transpose();
  for (Index i = 0; i < defects.rows(); ++i) {
    for (Index j = 0; j <= i; ++j) {
      if (defects(i, j) <= threshold) continue;
      Index row_in_i = 0;
      Index row_in_j = 0;
      const double in_i = closed.row(i).cwiseProduct(levers.row(j)).maxCoeff(&row_in_i);
      const double in_j = closed.row(j).cwiseProduct(levers.row(i)).maxCoeff(&row_in_j);
      (in_i > in_j ? support(row_in_i, i) : support(row_in_j, j)) = 1;
    }
  }
}

}  // namespace

std::optional<Matrix> with_exact_zeros(const Frames& frames, const Result& solved, const RunContext& run) {
  constexpr int most_steps = 200;
  const Field& field = frames.field;
  const double gap = (solved.x - solved.z).norm();
  Matrix z = solved.z;
  Matrix support = (field.moduli(z).array() > 0).cast<double>();
  double last_size = std::numeric_limits<double>::infinity();
  for (int step = 0; step < most_steps && !run.overdue(); ++step) {
    const Matrix sz = adjoint_times(frames.overlap, z);
    const Matrix defect = field.identity(support.cols()) - field.hermitian_part(field.gram(z, sz));
    const Matrix defects = field.moduli(defect);
    const double size = defect.norm();
    if (!std::isfinite(size)) break;
    if (defects.maxCoeff() <= tuning::orbital_orthonormality) return z;
    if (size > last_size / 2)
      widen(support, field.moduli(sz), defects,
            std::max(tuning::widened_share * defects.maxCoeff(), tuning::orbital_orthonormality));
    last_size = size;
    // A step is at most size / 2√damping long. Beyond the gap between X and Z it would cost more than the
    // solve's tolerance, and near √size its square would bring the defect back.
    const double damping =
        std::min(std::max(std::pow(size / gap, 2), tuning::defect_per_squared_step * size), 1.0) / 4;
    z += shortest_correction(field, sz, support, defect, damping);
  }
  return std::nullopt;
}

}  // namespace madmm
