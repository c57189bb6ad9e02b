#include "problems/correspondence/coupled_splitting.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include <madmm/solve.hpp>

#include "kernels/dense.hpp"
#include "linalg/dense.hpp"
#include "problems/correspondence/tuning.hpp"

namespace madmm {

CoupledSplitting::Stack::Stack(Index rows, Index k)
    : data(rows, k),
      z(rows, k),
      u(Matrix::Zero(rows, k)),
      image(rows, k),
      far_image(rows, k),
      correlation(k, k),
      target(k, k),
      gram(k, k),
      diagonal(k),
      inverse_root(k) {}

CoupledSplitting::CoupledSplitting(const CoupledProblem& problem, Blocks start, Preset preset)
    : problem_(problem),
      preset_(tuning::match_preset(preset)),
      rotations_(std::move(start)),
      neighbours_(problem.network.between_shapes()),
      stack_of_shape_(problem.network.shapes()),
      sums_(problem.network.shapes(), sum_count) {
  const Network& network = problem.network;
  fail_together(network.ranks(), [&] {
    for (const Index shape : network.own()) {
      Index rows = 0;
      for (const Side& side : network.sides(shape)) rows += problem.data[side.slot()].rows();
      stack_of_shape_[shape] = std::ssize(stacks_);
      Stack& s = stacks_.emplace_back(rows, problem.k());
      Index top = 0;
      for (const Side& side : network.sides(shape)) {
        const Matrix& data = problem.data[side.slot()];
        s.data.middleRows(std::exchange(top, top + data.rows()), data.rows()) = data;
      }
      kernels::multiply(s.data, rotations_[shape], s.z);
    }
  });
  neighbours_.deliver(rotations_);
}

double CoupledSplitting::natural_penalty(int /*iterations_done*/) {
  return problem_.holds_matches ? preset_.penalty_after_search : preset_.penalty;
}

void CoupledSplitting::set_penalty(double rho) {
  for (Stack& s : stacks_) s.u *= rho_ / rho;
  rho_ = rho;
}

// As ‖AX‖ is constant, the X-step of a shape minimises μ off(XᵀΛX) − ρ⟨X, P⟩ for the correlation P = Aᵀ(Z −
// U).
void CoupledSplitting::x_step() {
  const auto correlate = [&](Index shape) {
    Stack& s = stack(shape);
    s.image = s.z - s.u;
    s.correlation.setZero();
    kernels::add_gram(s.data, s.image, s.correlation);
  };
  if (preset_.descent_steps > 0) {
    // A generic solve may throw. The majorisation does not, so it spares the ranks a collective call.
    problem_.network.for_own_together([&](Index shape) {
      correlate(shape);
      descend(shape);
    });
  } else {
    problem_.network.for_own([&](Index shape) {
      correlate(shape);
      majorise_and_minimise(shape);
    });
  }
  neighbours_.refresh(rotations_);
}

/// off(XᵀΛX) = Σ (λᵢ − dⱼ)² Xᵢⱼ², where dⱼ = xⱼᵀΛxⱼ is also the d that makes this sum least. Columns have
/// unit length, so taking the largest weight of each from it changes only a constant and leaves a concave
/// function. Its tangent lies above it, and Procrustes minimises that.
void CoupledSplitting::majorise_and_minimise(Index shape) {
  Stack& s = stack(shape);
  Matrix& x = rotations_[shape];
  const auto lambda = problem_.spectra.row(shape);
  const Index k = problem_.k();
  off_diagonal(shape);
  const auto d = s.diagonal.transpose().array();
  const auto largest = (lambda[0] - d).square().max((lambda[k - 1] - d).square());
  for (Index i = 0; i < k; ++i) {
    s.target.row(i) = rho_ * s.correlation.row(i).array() +
                      2 * problem_.mu * (largest - (lambda[i] - d).square()) * x.row(i).array();
  }
  s.gram.setZero();
  kernels::add_gram(s.target, s.target, s.gram);
  if (s.inverse_root.compute(s.gram)) {
    kernels::multiply(s.target, s.inverse_root.result(), x);
  } else {
    x = nearest_orthogonal(s.target);
  }
}

/// Takes the paper's X-step, which is a few steps of conjugate gradients on the manifold.
void CoupledSplitting::descend(Index shape) {
  const Matrix& correlation = stack(shape).correlation;
  const Vector lambda = problem_.spectra.row(shape);
  const CostFunction cost([&](const Matrix& x, Matrix& gradient) {
    const Vector d = x.cwiseAbs2().transpose() * lambda;
    gradient = -4 * problem_.mu * lambda.asDiagonal() * x * d.asDiagonal() - rho_ * correlation;
    return -problem_.mu * d.squaredNorm() - rho_ * x.cwiseProduct(correlation).sum();
  });
  rotations_[shape] =
      solve(Problem(Stiefel(problem_.k(), problem_.k()), cost),
            {.tolerance = 1e-12, .max_iterations = preset_.descent_steps},
            {.start = rotations_[shape], .solver = Solver::conjugate_gradients, .eliminate_z = false})
          .x;
}

/// Returns off(XᵀΛX) = ‖Λ‖² − ‖d‖², and leaves the diagonal d in the shape's stack.
double CoupledSplitting::off_diagonal(Index shape) {
  Vector& d = stack(shape).diagonal;
  const auto lambda = problem_.spectra.row(shape);
  d.setZero();
  for (Index i = 0; i < d.size(); ++i) d += lambda[i] * rotations_[shape].row(i).cwiseAbs2().transpose();
  return lambda.squaredNorm() - d.squaredNorm();
}

/// The prox shrinks each row of Vᵃ − Vᵇ by 2/ρ, so the new Uᵃ is half of that row, cut to the length 1/ρ.
void CoupledSplitting::shrink(Index shape) {
  Stack& s = stack(shape);
  auto sums = sums_.row(shape);
  const std::span<const Side> sides = problem_.network.sides(shape);
  kernels::multiply(s.data, rotations_[shape], s.image);
  Rows rows{0, 0};
  for (const Side& side : sides) {
    const Matrix& far_data = problem_.data[side.far_slot()];
    rows = {rows.end, rows.end + far_data.rows()};
    kernels::multiply(far_data, rotations_[side.other], Block<double>(s.far_image)[rows]);
    double distance = 0;
    for (Index i = rows.begin; i < rows.end; ++i) {
      auto next_u = s.far_image.row(i);
      next_u = s.image.row(i) - next_u;
      distance += next_u.norm();
      next_u = next_u / 2 + s.u.row(i);
      next_u /= std::max(1.0, rho_ * next_u.norm());
    }
    sums[objective] += distance / 2;
    sums[misfit] += distance / std::sqrt(rows.size()) / std::ssize(sides);
  }
  s.u.swap(s.far_image);
  s.far_image -= s.u;  // The old U less the new is Z − AX.
  s.image += s.far_image;
  sums[primal] = s.far_image.squaredNorm();
  sums[dual] = (s.image - s.z).squaredNorm();
  s.z.swap(s.image);
  sums[size] = s.z.squaredNorm();
  sums[objective] += problem_.mu * off_diagonal(shape);
}

Progress CoupledSplitting::z_step() {
  sums_.setZero();
  problem_.network.for_own([&](Index shape) { shrink(shape); });
  problem_.network.complete(sums_);
  const auto relative = [&](Sum sum) {
    return sums_.col(sum).sum() > 0 ? std::sqrt(sums_.col(sum).sum() / sums_.col(size).sum())
                                    : sums_.col(sum).sum();
  };
  // Under a huge ρ the steps are lost to rounding, which is no sign of convergence.
  const double step = std::max(relative(dual), std::numeric_limits<double>::epsilon());
  return {.objective = sums_.col(objective).sum(), .primal = relative(primal), .dual = rho_ * step};
}

// Each shape has its own sections, so any number of ranks can load them.
void CoupledSplitting::save_stable(const Archive& archive) {
  for (const Index shape : problem_.network.own())
    archive.own_part(shape_part(shape))("rotation", rotations_[shape]);
}

void CoupledSplitting::state(const Archive& archive) {
  archive("rho", rho_);
  archive("sums", sums_);
  for (const Index shape : problem_.network.own()) {
    const Archive own = archive.own_part(shape_part(shape));
    own("rotation", rotations_[shape]);
    own("z", stack(shape).z);
    own("u", stack(shape).u);
    if (!archive.loading()) continue;
    for (const Side& side : problem_.network.sides(shape)) {
      archive.part(shape_part(side.other))("rotation", rotations_[side.other]);
    }
  }
}

}  // namespace madmm
