#include "problems/modes/modes_splitting.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "base/lists.hpp"
#include "kernels/dense.hpp"
#include "kernels/sparse.hpp"
#include "linalg/entrywise.hpp"
#include "problems/modes/projection.hpp"
#include "problems/modes/warm_start.hpp"

namespace madmm {
namespace {

/// Where the scalars of a pass stand among its sums. The k×k matrix XᵀG follows them.
enum Sum { energy_sum, next_pull_sum, last_pull_sum, primal_sum, dual_sum, l1_sum, scalar_sums };

// Outside the supports the multipliers creep towards their values, and take a longer step: the bound below
// which convex ADMM is known to converge.
constexpr double dual_step = std::numbers::phi;
constexpr double most_lag = 0.1;  // Of the multiplier of XᵀX = I, over λ.
constexpr double step_recovery = 1.25;
constexpr double least_step = 1e-12;

}  // namespace

ModesSplitting::ModesSplitting(const ModesProblem& problem, ModesIterate start)
    : problem_(problem),
      x_(std::move(start.x)),
      v_(std::move(start.dual)),
      multiplier_(x_.cols(), x_.cols()),
      last_multiplier_(Matrix::Zero(x_.cols(), x_.cols())),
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
  if (rho_ == 0) {
    set_sum(v_, 1, x_, problem_.mu / rho, v_);  // It still holds the dual of the start.
  } else {
    recombine(1, rho_ / rho);
  }
  momentum_.restart();
  adopt_penalty(rho);
}

void ModesSplitting::adopt_penalty(double rho) {
  rho_ = rho;
  gradient_is_current_ = false;
  preconditioner_.set_shift(rho / 2 - problem_.lowest_eigenvalue);
}

// After prepare(rows, sums) on each tile, hands the Riemannian gradient G − XΛ to the preconditioner, so G
// itself never reaches memory. Λ is known only at the end of the pass, and that of the last step stands in
// for it. The difference is normal to the manifold and nearly stays so under the preconditioner, so the
// retraction removes it.
template <class Prepare>
std::span<const double> ModesSplitting::find_gradient(const Prepare& prepare) {
  const Index k = x_.cols();
  small_ = -last_multiplier_;
  const auto total = sums_(x_.rows(), k, scalar_sums + k * k, [&](Rows rows, std::span<double> sums) {
    prepare(rows, sums);
    const auto x = rows_of(x_, rows);
    const auto v = rows_of(v_, rows);
    const Block<double> gradient = tile_scratch<double>(rows, k);
    kernels::sparse_product(problem_.level().matrix.view()[rows], x_, gradient);
    const auto [energy, pull] = kernels::add_penalty_gradient(x, thresholds()[rows], v, rho_, gradient);
    sums[energy_sum] += energy;
    sums[next_pull_sum] += pull;
    supports_.find(rows, v, thresholds());
    supports_.add_gram(rows, x, gradient, sums.subspan(scalar_sums));
    supports_.multiply_add(rows, x, small_, gradient);
    preconditioner_.set_rhs(rows, gradient);
  });
  const Eigen::Map<const Matrix> overlap(&total[scalar_sums], k, k);
  multiplier_ = (overlap + overlap.transpose()) / 2;
  cost_ = total[energy_sum] + rho_ / 2 * total[next_pull_sum];
  gradient_is_current_ = true;
  return total;
}

// One Riemannian gradient step, preconditioned by the Hessian 2H + ρI of the cost off the manifold.
void ModesSplitting::x_step() {
  const auto as_it_is = [](Rows /*rows*/, std::span<double> /*sums*/) {};
  if (!gradient_is_current_) find_gradient(as_it_is);
  const double lag = (multiplier_ - last_multiplier_).cwiseAbs().maxCoeff();
  last_multiplier_ = multiplier_;
  if (lag > most_lag * lambda_) find_gradient(as_it_is);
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
      preconditioner_.add_short_solution(rows, (taken - step_) / 2, rows_of(x_, rows));
      supports_.add_self_gram(rows, rows_of(x_, rows), sums);
    });
    supports_.complete_self_gram(gram, small_);
    // A column that doubles has turned too far for the step to be trusted.
    if (small_.diagonal().maxCoeff() < 4 && polar_.compute(small_)) break;
    if (step_ <= least_step) return;
  }
  if (!supports_.sparse) return kernels::multiply_in_place(x_, polar_.result());
  small_ = polar_.result() - Matrix::Identity(k, k);
  for_each_tile(x_.rows(), k, [&](Rows rows) {
    supports_.multiply_add(rows, copy_to_scratch(x_, rows), small_, rows_of(x_, rows));
  });
}

// The same pass prepares the next X-step, whose product HX also gives the objective.
Progress ModesSplitting::z_step() {
  const double last_cost = cost_;
  const auto total = find_gradient([&](Rows rows, std::span<double> sums) {
    const auto shrunk =
        kernels::shrink_and_update(rows_of(x_, rows), thresholds()[rows], rows_of(v_, rows), dual_step);
    sums[primal_sum] += shrunk.primal;
    sums[dual_sum] += shrunk.dual;
    sums[l1_sum] += shrunk.l1;
    sums[last_pull_sum] += shrunk.pull;
  });
  const double k = x_.cols();
  const Progress progress{.objective = total[energy_sum] + problem_.mu * total[l1_sum],
                          .primal = std::sqrt(total[primal_sum] / k),
                          // A shortened step moves Z less at the same distance from a stationary point.
                          .dual = rho_ / lambda_ * std::sqrt(total[dual_sum] / k) / step_};

  // The unit step nearly always descends, so it is judged afterwards, when that is free.
  const double rise = total[energy_sum] + rho_ / 2 * total[last_pull_sum] - last_cost;
  const bool overshot = rise > 1e-9 * (std::abs(last_cost) + k * lambda_);
  step_ = overshot ? std::max(least_step, step_ / 2) : std::min(1.0, step_recovery * step_);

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
  archive("last_multiplier", last_multiplier_);
  archive("leading", leading_);
  archive("lambda", lambda_);
  archive("rho", rho_);
  archive("step", step_);
  archive("sparse", supports_.sparse);
  momentum_.state(archive.part("momentum"));
  // The gradient and the cost are not saved, as the next X-step finds them again to the bit.
  if (archive.loading()) adopt_penalty(rho_);
}

void ModesSplitting::save_stable(const Archive& archive) {
  const std::vector<int> modes = numbers_below(x_.cols());
  WarmStart start = split_into_warm_start(v_, problem_.level().root_mass, problem_.mu / rho_, x_.cols(),
                                          [&](Index /*row*/) { return modes.data(); });
  start.mu = problem_.mu;
  start.lambda = lambda_;
  save_warm_start(archive, start.gathered(problem_.place));
}

// The penalty grows. Each step then changes the multiplier of XᵀX = I by about ρ times the defect, which must
// stay small beside λ: an overshoot would leave a faint copy of one mode in the zeros of another. Once Z is
// smooth and its supports have room for an orthonormal point nearby, a projection takes it there.
ModesSplitting::Finished ModesSplitting::finish(double tolerance, const RunContext& run) {
  constexpr double orthonormal_enough = 8e-7;
  constexpr double multiplier_change = 0.015;
  constexpr double least_growth = 1.2;
  constexpr double most_growth = 4;
  constexpr int smoothing_steps = 3;  // The last leap may have left kinks, which the residuals hardly see.
  constexpr double quickest_relief = 2.5;  // The factor by which a step can lower the strain.
  constexpr int most_steps = 300;
  const double accuracy = std::min(tolerance, 1e-3);
  // The objective is about kλ/3, so this lets it rise by an eighth of the accuracy.
  double bearable_strain = 4e-3 * accuracy * x_.cols();
  // The loop cannot tell such entries from zero. They are measured against the constant function.
  const Vector& root_mass = problem_.level().root_mass;
  const kernels::Thresholds specks{root_mass.data(), 0.1 * accuracy / root_mass.norm()};

  if (!gradient_is_current_) find_gradient([](Rows /*rows*/, std::span<double> /*sums*/) {});
  const OrthogonalityMultiplier multiplier{to_sparse(multiplier_), lambda_};
  momentum_.end();  // It is of no use under a changing ρ, and the projection needs the memory.
  SupportProjection projection(x_.rows(), x_.cols(), supports_);
  for (int step = 0, next_try = smoothing_steps;; ++step) {
    const double error = orthonormality_error(step > 0);
    const bool done = error <= orthonormal_enough && step >= smoothing_steps;
    if (done || std::isnan(error) || step == most_steps || run.overdue()) {
      recombine(1, 0);
      return {{to_sparse(v_), multiplier}, done};
    }
    if (step >= next_try) {
      const double excess = projection.load(v_, thresholds(), specks) / bearable_strain;
      for (next_try = step + 1; std::pow(quickest_relief, next_try - step) < std::min(excess, 1e3);)
        ++next_try;
      if (excess < 1) {
        if (auto z = projection.apply(orthonormal_enough)) return {{to_sparse(*z), multiplier}, true};
        bearable_strain /= 10;
      }
    }
    const double rho =
        std::clamp(multiplier_change * lambda_ / error, least_growth * rho_, most_growth * rho_);
    const kernels::Thresholds before = thresholds();
    const double u_factor = rho_ / rho;
    adopt_penalty(rho);
    find_gradient([&](Rows rows, std::span<double> /*sums*/) {
      kernels::recombine(rows_of(v_, rows), before[rows], 1, u_factor, rows_of(v_, rows));
    });
    step_ = std::min(1.0, step_recovery * step_);
    x_step();
  }
}

// The largest entry of |ZᵀZ − I|, perhaps after a Z-step in the same pass.
double ModesSplitting::orthonormality_error(bool shrink_first) {
  const Index k = x_.cols();
  const auto gram = sums_(x_.rows(), k, k * k, [&](Rows rows, std::span<double> sums) {
    const auto v = rows_of(v_, rows);
    if (shrink_first)
      kernels::shrink_and_update(rows_of(x_, rows), thresholds()[rows], rows_of(v_, rows), dual_step);
    const Block<double> z = tile_scratch<double>(rows, k);
    kernels::recombine(v, thresholds()[rows], 1, 0, z);
    supports_.find(rows, v, thresholds());
    supports_.add_self_gram(rows, z, sums);
  });
  supports_.complete_self_gram(gram, small_);
  return (small_ - Matrix::Identity(k, k)).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
}

// V ← z_factor · Z + u_factor · U.
void ModesSplitting::recombine(double z_factor, double u_factor) {
  for_each_tile(x_.rows(), x_.cols(), [&](Rows rows) {
    kernels::recombine(rows_of(v_, rows), thresholds()[rows], z_factor, u_factor, rows_of(v_, rows));
  });
}

ModesIterate ModesSplitting::take_iterate() {
  recombine(0, rho_ / problem_.mu);
  return {std::move(x_), std::move(v_), lambda_};
}

}  // namespace madmm
