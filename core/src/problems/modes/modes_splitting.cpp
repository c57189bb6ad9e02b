#include "problems/modes/modes_splitting.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/huge_pages.hpp"
#include "kernels/dense.hpp"
#include "kernels/sparse.hpp"
#include "problems/modes/projection.hpp"

namespace madmm {
namespace {

/// Where the scalars of a pass stand among its sums. The k×k matrix XᵀG follows them.
enum Sum { energy_sum, next_pull_sum, last_pull_sum, primal_sum, dual_sum, l1_sum, scalar_sums };

constexpr double step_recovery = 1.25;
constexpr double least_step = 1e-12;

}  // namespace

ModesSplitting::ModesSplitting(const ModesProblem& problem, ModesIterate start)
    : problem_(problem),
      x_(std::move(start.x)),
      v_(std::move(start.dual)),
      work_(on_huge_pages<Matrix>(x_.rows(), x_.cols())),
      multiplier_(x_.cols(), x_.cols()),
      small_(x_.cols(), x_.cols()),
      leading_(Vector::LinSpaced(x_.cols(), 1, 2).normalized()),
      next_leading_(x_.cols()),
      lambda_(start.lambda),
      momentum_(x_.rows(), x_.cols()),
      supports_(x_.rows(), x_.cols()),
      preconditioner_(problem.levels, x_.cols()),
      polar_(x_.cols()) {
  if (v_.size() == 0) v_.setZero(x_.rows(), x_.cols());
}

double ModesSplitting::natural_penalty(int iterations_done) {
  if (iterations_done > 0 && iterations_done % 10 == 0) {
    const double lambda = estimate_lambda();
    if (lambda > 0 && std::max(lambda / lambda_, lambda_ / lambda) > 1.25) lambda_ = lambda;
  }
  return 2 * lambda_;
}

double ModesSplitting::estimate_lambda() {
  double lambda = 0;
  for (int round = 0; round < 20; ++round) {
    next_leading_.noalias() = multiplier_.lazyProduct(leading_);
    next_leading_ -= 2 * problem_.lowest_eigenvalue * leading_;
    lambda = next_leading_.stableNorm();
    if (!(lambda > 0)) break;
    leading_ = next_leading_ / lambda;
  }
  return lambda;
}

void ModesSplitting::set_penalty(double rho) {
  for_each_tile(x_.rows(), x_.cols(), [&](Rows rows) {
    auto v = rows_of(v_, rows);
    if (rho_ == 0) {
      v = rows_of(x_, rows) + problem_.mu / rho * v;  // v_ still holds the dual of the start.
    } else {
      kernels::recombine(v, thresholds()[rows], 1, rho_ / rho, v);
    }
  });
  momentum_.restart();
  adopt_penalty(rho);
}

void ModesSplitting::adopt_penalty(double rho) {
  rho_ = rho;
  gradient_is_current_ = false;
  preconditioner_.set_shift(rho / 2 - problem_.lowest_eigenvalue);
}

void ModesSplitting::add_gradient(Rows rows, std::span<double> sums) {
  const auto x = rows_of(x_, rows);
  auto gradient = rows_of(work_, rows);
  kernels::sparse_product(problem_.level().matrix.view()[rows], x_, gradient);
  const auto [energy, pull] =
      kernels::add_penalty_gradient(x, thresholds()[rows], rows_of(v_, rows), rho_, gradient);
  sums[energy_sum] += energy;
  sums[next_pull_sum] += pull;
  supports_.find(rows, v_, thresholds());
  supports_.add_gram(rows, x_, work_, sums.subspan(scalar_sums));
}

void ModesSplitting::keep_gradient_sums(std::span<const double> sums) {
  const Eigen::Map<const Matrix> overlap(&sums[scalar_sums], x_.cols(), x_.cols());
  multiplier_ = (overlap + overlap.transpose()) / 2;
  cost_ = sums[energy_sum] + rho_ / 2 * sums[next_pull_sum];
  gradient_is_current_ = true;
}

// One Riemannian gradient step, preconditioned by the Hessian 2H + ρI of the cost off the manifold.
void ModesSplitting::x_step() {
  if (!gradient_is_current_) {
    keep_gradient_sums(sums_(x_.rows(), x_.cols(), scalar_sums + small_.size(),
                             [&](Rows rows, std::span<double> sums) { add_gradient(rows, sums); }));
  }
  small_ = -multiplier_;
  for_each_tile(x_.rows(), x_.cols(), [&](Rows rows) {
    supports_.multiply_add(rows, x_, small_, work_);
    preconditioner_.set_rhs(rows, rows_of(work_, rows));
  });
  gradient_is_current_ = false;
  preconditioner_.short_cycle();
  // With its target moved by a leap, this step cannot be judged.
  if (momentum_.carry(x_, v_, thresholds(), sums_)) cost_ = std::numeric_limits<double>::infinity();
  retract();
}

// X ← polar(X − step · D). The polar factor removes D's normal part to first order, so D is not projected.
void ModesSplitting::retract() {
  const Index k = x_.cols();
  for (double taken = 0;; taken = std::exchange(step_, step_ / 2)) {
    const auto gram = sums_(x_.rows(), k, k * k, [&](Rows rows, std::span<double> sums) {
      kernels::widen_and_add((taken - step_) / 2, preconditioner_.solution(rows), rows_of(x_, rows));
      supports_.add_self_gram(rows, x_, sums);
    });
    supports_.complete_self_gram(gram, small_);
    // A column that doubles has turned too far for the step to be trusted.
    if (small_.diagonal().maxCoeff() < 4 && polar_.compute(small_)) break;
    if (step_ <= least_step) return;
  }
  if (supports_.sparse) {
    small_ = polar_.result() - Matrix::Identity(k, k);
    for_each_tile(x_.rows(), k, [&](Rows rows) {
      rows_of(work_, rows) = rows_of(x_, rows);
      supports_.multiply_add(rows, x_, small_, work_);
    });
  } else {
    kernels::multiply(x_, polar_.result(), work_);
  }
  x_.swap(work_);
}

// The same pass prepares the next X-step, whose product HX also gives the objective.
Progress ModesSplitting::z_step() {
  const auto total =
      sums_(x_.rows(), x_.cols(), scalar_sums + small_.size(), [&](Rows rows, std::span<double> sums) {
        const auto shrunk =
            kernels::shrink_and_update(rows_of(x_, rows), thresholds()[rows], rows_of(v_, rows));
        sums[primal_sum] += shrunk.primal;
        sums[dual_sum] += shrunk.dual;
        sums[l1_sum] += shrunk.l1;
        sums[last_pull_sum] += shrunk.pull;
        add_gradient(rows, sums);
      });
  const double k = x_.cols();
  const Progress progress{.objective = total[energy_sum] + problem_.mu * total[l1_sum],
                          .primal = std::sqrt(total[primal_sum] / k),
                          // A shortened step moves Z less at the same distance from a stationary point.
                          .dual = rho_ / lambda_ * std::sqrt(total[dual_sum] / k) / step_};

  // The unit step nearly always descends, so it is judged afterwards, when that is free.
  const double rise = total[energy_sum] + rho_ / 2 * total[last_pull_sum] - cost_;
  const bool overshot = rise > 1e-9 * (std::abs(cost_) + k * lambda_);
  step_ = overshot ? std::max(least_step, step_ / 2) : std::min(1.0, step_recovery * step_);
  keep_gradient_sums(total);

  // Under a large ρ the iterates spiral so slowly that it looks like a drift, and leaps keep them astir.
  if (rho_ > (progress.primal > 1e-4 ? 7 : 20) * lambda_) momentum_.restart();
  // Products on the supports take X for Z, so no mode may be off by more than a tenth.
  const bool sparse = total[primal_sum] < 0.01 && progress.dual < 0.05 && supports_.are_small();
  if (std::exchange(supports_.sparse, sparse) != sparse) gradient_is_current_ = false;
  return progress;
}

void ModesSplitting::state(const Archive& archive) {
  archive("mu", problem_.mu);
  archive("lowest_eigenvalue", problem_.lowest_eigenvalue);
  archive("x", x_);
  archive("v", v_);
  archive("multiplier", multiplier_);
  archive("leading", leading_);
  archive("lambda", lambda_);
  archive("rho", rho_);
  archive("step", step_);
  archive("sparse", supports_.sparse);
  momentum_.state(archive.part("momentum"));
  // The gradient and the cost are not saved, as the next X-step finds them again to the bit.
  if (archive.loading()) adopt_penalty(rho_);
}

// The penalty grows. Each step then changes the multiplier of XᵀX = I by about ρ times the defect, which must
// stay small beside λ: an overshoot would leave a faint copy of one mode in the zeros of another. Once Z is
// smooth and its supports have room for an orthonormal point nearby, a projection takes it there.
ModesSplitting::Finished ModesSplitting::finish(double tolerance) {
  constexpr double orthonormal_enough = 8e-7;
  constexpr double multiplier_change = 0.015;
  constexpr double least_growth = 1.2;
  constexpr double most_growth = 4;
  constexpr int smoothing_steps = 3;
  constexpr double quickest_relief = 2.5;  // The factor by which a step can lower the strain.
  constexpr int most_steps = 300;
  const double accuracy = std::min(tolerance, 1e-3);
  // The objective is about kλ/3, so this lets it rise by a twentieth of the accuracy.
  double bearable_strain = 1.5e-3 * accuracy * x_.cols();
  // The loop cannot tell such entries from zero. They are measured against the constant function.
  const Vector& root_mass = problem_.level().root_mass;
  const kernels::Thresholds specks{root_mass.data(), 0.1 * accuracy / root_mass.norm()};

  momentum_ = Momentum(0, 0);  // A changing ρ never lets it leap, and the projection needs the memory.
  SupportProjection projection(work_, supports_);
  for (int step = 0, next_try = smoothing_steps;; ++step) {
    const double error = orthonormality_error(step > 0);
    if (!(error > orthonormal_enough) || step == most_steps)
      return {std::move(work_), error <= orthonormal_enough};
    if (step >= next_try) {
      projection.prune(specks);
      const double excess = projection.strain() / bearable_strain;
      for (next_try = step + 1; std::pow(quickest_relief, next_try - step) < std::min(excess, 1e3);)
        ++next_try;
      if (excess < 1) {
        if (projection.apply(orthonormal_enough)) return {std::move(work_), true};
        bearable_strain /= 10;
      }
    }
    set_penalty(std::clamp(multiplier_change * lambda_ / error, least_growth * rho_, most_growth * rho_));
    step_ = std::min(1.0, step_recovery * step_);
    x_step();
  }
}

// The largest entry of |ZᵀZ − I|, perhaps after a Z-step in the same pass. Leaves Z in work_.
double ModesSplitting::orthonormality_error(bool shrink_first) {
  const Index k = x_.cols();
  const auto gram = sums_(x_.rows(), k, k * k, [&](Rows rows, std::span<double> sums) {
    if (shrink_first) kernels::shrink_and_update(rows_of(x_, rows), thresholds()[rows], rows_of(v_, rows));
    kernels::recombine(rows_of(v_, rows), thresholds()[rows], 1, 0, rows_of(work_, rows));
    supports_.find(rows, v_, thresholds());
    supports_.add_self_gram(rows, work_, sums);
  });
  gradient_is_current_ = false;
  supports_.complete_self_gram(gram, small_);
  return (small_ - Matrix::Identity(k, k)).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
}

ModesIterate ModesSplitting::take_iterate() {
  for_each_tile(x_.rows(), x_.cols(), [&](Rows rows) {
    kernels::recombine(rows_of(v_, rows), thresholds()[rows], 0, rho_ / problem_.mu, rows_of(v_, rows));
  });
  return {std::move(x_), std::move(v_), lambda_};
}

}  // namespace madmm
