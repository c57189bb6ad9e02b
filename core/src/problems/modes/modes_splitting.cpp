#include "problems/modes/modes_splitting.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "checkpoint/archive.hpp"
#include "kernels/sparse.hpp"
#include "linalg/entrywise.hpp"
#include "problems/modes/tuning.hpp"
#include "problems/modes/warm_start.hpp"
#include "solvers/penalty/penalty_schedule.hpp"

namespace madmm {
namespace {

constexpr double least_step = 1e-12;  // A shorter X-step is lost in rounding.
// Newton–Schulz steps in windows make X orthonormal only by degrees. A start may take many, an iteration few.
constexpr int most_starting_corrections = 30;
constexpr int most_corrections = 3;

}  // namespace

ModesSplitting::ModesSplitting(const ModesProblem& problem, ModesIterate start, double tolerance)
    : problem_(problem),
      count_(start.windows->count()),
      tolerance_(tolerance),
      x_(std::move(start.x)),
      v_(std::move(start.dual)),
      multiplier_(std::move(start.multiplier)),
      leading_(Vector::LinSpaced(count_, 1, 2).normalized()),
      lambda_(start.lambda),
      extrapolation_(x_.rows(), x_.cols()) {
  if (v_.size() == 0) v_.setZero(x_.rows(), x_.cols());
  adopt_windows(std::move(start.windows));
}

void ModesSplitting::adopt_windows(SharedWindows next) {
  if (!packing_ || next->width() != windows().width())
    preconditioner_.emplace(problem_.levels(), next->width());
  retraction_.emplace(*next, halo_.emplace(*next, problem_.domain.patches, ranks()));
  packing_.emplace(std::move(next), problem_.patch_starts(), problem_.level().size());
  pair_scratch_.resize(windows().pairs());
  next_leading_.resize(count_);
  gradient_is_current_ = false;
}

double ModesSplitting::natural_penalty(int iterations_done) {
  if (iterations_done > 0 && iterations_done % tuning::lambda_period == 0) {
    const double lambda = estimate_lambda();
    if (lambda > 0) lambda_ = with_hysteresis(lambda_, lambda, penalty_tuning::narrow_band);
  }
  return current_parameters().penalty * lambda_;
}

double ModesSplitting::estimate_lambda() {
  complete_multiplier();
  double lambda = 0;
  for (int round = 0; round < tuning::power_iterations; ++round) {
    kernels::sparse_product(windows().as_matrix(multiplier_), {leading_.data(), count_, 1},
                            {next_leading_.data(), count_, 1});
    lambda = next_leading_.stableNorm();
    if (!(lambda > 0)) break;
    leading_ = next_leading_ / lambda;
  }
  return lambda;
}

void ModesSplitting::set_penalty(double rho) {
  if (rho_ == 0) return begin(rho);
  recombine(1, rho_ / rho);
  extrapolation_.restart();
  adopt_penalty(rho);
}

void ModesSplitting::begin(double rho) {
  set_sum(v_, 1, x_, problem_.mu / rho, v_);  // It still holds the dual of the start.
  adopt_penalty(rho);
  if (!windows().are_global()) {
    measure_coverage();
    set_sum(v_, 1, v_, -1, x_);
    restore_orthonormality(most_starting_corrections);
    set_sum(v_, 1, v_, 1, x_);
  }
  if (multiplier_.size() == 0) fit_multiplier();
}

void ModesSplitting::adopt_penalty(double rho) {
  rho_ = rho;
  gradient_is_current_ = false;
  preconditioner_->set_shift(rho / 2 - problem_.lowest_eigenvalue);
}

// Calls prepare(tile, sums) on each tile, and then hands the gradient G − XΛ of the Lagrangian to the
// preconditioner, so that it never reaches memory. The ghosts travel meanwhile, and their part is added last.
// Returns this rank's share of the sums.
template <class Prepare>
ModesSplitting::Sums ModesSplitting::find_gradient(const Prepare& prepare) {
  const Level& level = problem_.level();
  pair_scratch_ = -multiplier_;
  const auto on_tile = [&](const Tile& tile, Sums& sums) {
    const Rows rows = tile.rows;
    const auto x = rows_of(x_, rows);
    const auto v = rows_of(v_, rows);
    const Block<double> gradient = tile_scratch<double>(rows, x_.cols());
    prepare(tile, sums);
    kernels::sparse_product(level.matrix.view()[rows], x_, gradient);
    const auto [energy, squared_gap] =
        kernels::add_penalty_gradient(x, thresholds()[rows], v, rho_, gradient, problem_.lowest_eigenvalue);
    sums[energy_sum] += energy;
    sums[next_gap_sum] += squared_gap;
    packing_->find_active(tile, v, thresholds()[rows]);
    sums[active_sum] += static_cast<double>(std::ssize(packing_->active(tile)) * rows.size());
    sums[entry_sum] += static_cast<double>(x.size());
    packing_->multiply_add(tile, x, pair_scratch_, gradient);
    preconditioner_->set_rhs(rows, gradient);
  };
  Sums own{};
  level.border.halo.fetch(x_, ghosts_, [&] { own = packing_->sum_over_tiles<sum_count>(on_tile); });
  for (const int row : level.border.rows) {
    level.border.add_product(row, ghosts_, from_ghosts_.setZero(1, x_.cols()).data());
    own[energy_sum] += x_.row(row).dot(from_ghosts_.row(0));
    preconditioner_->add_to_rhs(row, from_ghosts_ *= 2);
  }
  cost_ = own[energy_sum] + rho_ / 2 * own[next_gap_sum];
  gradient_is_current_ = true;
  return own;
}

void ModesSplitting::find_gradient() {
  find_gradient([](const Tile& /*tile*/, Sums& /*sums*/) {});
}

// Sets Λ = sym(XᵀG), which makes G − XΛ tangent to the manifold.
void ModesSplitting::fit_multiplier() {
  const Level& level = problem_.level();
  level.border.halo.fetch(x_, ghosts_);
  packing_->for_each([&](const Tile& tile) {
    const auto x = rows_of(x_, tile.rows);
    const Block<double> gradient = tile_scratch<double>(tile.rows, x_.cols());
    kernels::sparse_product(level.matrix.view()[tile.rows], x_, gradient);
    for (Index i = 0; level.border.exists() && i < gradient.rows; ++i)
      level.border.add_product(tile.rows.begin + i, ghosts_, gradient.row(i));
    kernels::add_penalty_gradient(x, thresholds()[tile.rows], rows_of(v_, tile.rows), rho_, gradient,
                                  problem_.lowest_eigenvalue);
    packing_->add_gram(tile, x, gradient);
  });
  packing_->take_gram(halo_->modes(), multiplier_);
  halo_->sum(multiplier_);
  gradient_is_current_ = multiplier_is_stale_ = multiplier_is_complete_ = false;
}

void ModesSplitting::complete_multiplier() {
  if (!std::exchange(multiplier_is_complete_, true)) halo_->complete(multiplier_);
}

// Sets pair_scratch_ to the XᵀX that the last pass has added up.
void ModesSplitting::find_self_gram() {
  packing_->take_self_gram(halo_->modes(), pair_scratch_);
  halo_->sum(pair_scratch_);
}

// The finish raises ρ at every step, so U is rescaled in the pass that finds the gradient.
void ModesSplitting::x_step_with_penalty(double rho) {
  const kernels::Thresholds before = thresholds();
  const double u_factor = rho_ / rho;
  adopt_penalty(rho);
  find_gradient([&](const Tile& tile, Sums& /*sums*/) {
    kernels::recombine(rows_of(v_, tile.rows), before[tile.rows], 1, u_factor, rows_of(v_, tile.rows));
  });
  step_ = std::min(1.0, tuning::step_recovery * step_);
  x_step();
}

// Takes one gradient step, preconditioned by the Hessian 2H + ρI of the cost off the manifold.
void ModesSplitting::x_step() {
  if (multiplier_is_stale_) fit_multiplier();
  if (!gradient_is_current_) find_gradient();
  gradient_is_current_ = false;
  preconditioner_->short_cycle();
  // An extrapolation moves the target of this step, so its cost cannot be compared.
  if (extrapolation_.apply(x_, v_, thresholds(), parameters_.kept_momentum))
    cost_ = std::numeric_limits<double>::infinity();
  retract();
}

// Sets X ← polar(X − step · D). The retraction removes D's normal part to first order, so D is not projected.
void ModesSplitting::retract() {
  for (double taken = 0;; taken = std::exchange(step_, step_ / 2)) {
    packing_->for_each([&](const Tile& tile) {
      preconditioner_->add_short_solution(tile.rows, (taken - step_) / 2, rows_of(x_, tile.rows));
      packing_->add_self_gram(tile, rows_of(x_, tile.rows));
    });
    find_self_gram();
    const bool computed = retraction_->compute(pair_scratch_);
    // A column that doubles has turned too far. If no step is short enough, an extrapolation has doubled it.
    if (computed && (retraction_->longest_column() < 2 || step_ <= least_step)) break;
    if (step_ <= least_step) return;
  }
  retraction_->apply(*packing_, x_);
  if (retraction_->longest_column() < 2) {
    correct_multiplier();
  } else {
    step_ = 1;
    multiplier_is_stale_ = true;
  }
  if (retraction_->needs_another_pass()) restore_orthonormality(most_corrections);
}

// An error δΛ moves X by (2H + ρI)⁻¹XδΛ, which the retraction has just taken back by XC. So C measures that
// error, as in the SHAKE method of molecular dynamics. It takes no product, and unlike XᵀG it does not pass
// the small jumps of X at the edges of the windows through H, which would amplify them.
void ModesSplitting::correct_multiplier() {
  const double stiffness = (rho_ + tuning::kinetic_share * lambda_) / step_;
  const Vector& correction = retraction_->correction();
  // The C of a long or a shortened step says little, so Λ is then fitted anew, unless windows cut X off.
  multiplier_is_stale_ =
      windows().are_global() && (step_ < 1 || stiffness * correction.lpNorm<Eigen::Infinity>() >
                                                  tuning::most_multiplier_change * lambda_);
  if (multiplier_is_stale_) return;
  multiplier_is_complete_ = false;
  windows().for_each_pair(halo_->modes(), [&](Index /*i*/, Index /*j*/, int pair) {
    multiplier_[pair] += stiffness * (correction[pair] + correction[windows().mirror(pair)]) / 2;
  });
}

void ModesSplitting::restore_orthonormality(int most_passes) {
  for (int pass = 0; pass < most_passes && (pass == 0 || retraction_->needs_another_pass()); ++pass) {
    packing_->for_each([&](const Tile& tile) { packing_->add_self_gram(tile, rows_of(x_, tile.rows)); });
    find_self_gram();
    if (!retraction_->compute(pair_scratch_)) return;
    retraction_->apply(*packing_, x_);
  }
}

// The same pass prepares the next X-step, whose product HX also gives the objective.
Progress ModesSplitting::z_step() {
  const double own_last_cost = cost_;
  const double relaxation = current_parameters().relaxation;
  Sums total = find_gradient([&](const Tile& tile, Sums& sums) {
    const auto shrunk = kernels::shrink_and_update(rows_of(x_, tile.rows), thresholds()[tile.rows],
                                                   rows_of(v_, tile.rows), {tuning::dual_step, relaxation});
    sums[primal_sum] += shrunk.primal;
    sums[dual_sum] += shrunk.dual;
    sums[l1_sum] += shrunk.l1;
    sums[last_gap_sum] += shrunk.squared_gap;
    const kernels::DriftSums drift = extrapolation_.drift(v_, tile.rows);
    sums[drift_product_sum] += drift.product;
    sums[displacement_sum] += drift.displacement;
    sums[drift_sum] += drift.drift;
  });
  total[last_cost_sum] = own_last_cost;
  ranks().sum(total);
  extrapolation_.test_direction({.product = total[drift_product_sum],
                                 .displacement = total[displacement_sum],
                                 .drift = total[drift_sum]});
  const double k = count_;
  Progress progress{.objective = total[energy_sum] + problem_.mu * total[l1_sum],
                    .primal = std::sqrt(total[primal_sum] / k),
                    // A shortened step moves Z less at the same distance from a stationary point.
                    .dual = rho_ / lambda_ * std::sqrt(total[dual_sum] / k) / (step_ * relaxation)};

  const double active_share = total[active_sum] / total[entry_sum];
  adapt_step(total[last_cost_sum], total[energy_sum] + rho_ / 2 * total[last_gap_sum]);
  if (rho_ > tuning::most_extrapolated_penalty(progress.primal) * lambda_) extrapolation_.restart();
  watch_for_oscillation(progress.primal, active_share);
  if (!windows().are_global()) check_windows(progress);

  const bool sparse =
      total[primal_sum] < tuning::most_sparse_gap * std::max(1.0, k / tuning::modes_per_sparse_gap) &&
      progress.dual < tuning::most_sparse_dual && count_ >= tuning::fewest_sparse_modes &&
      active_share < tuning::most_sparse_share;
  if (std::exchange(packing_->sparse, sparse) != sparse) gradient_is_current_ = false;
  return progress;
}

// The unit step nearly always descends, so there is no line search. The step is tested afterwards, when that
// is free, and the next one is halved if the cost rose. In windows X is not exactly orthonormal, and its cost
// tells nothing.
void ModesSplitting::adapt_step(double cost_before, double cost_after) {
  const double rounding = 1e-9 * (std::abs(cost_before) + count_ * lambda_);
  const bool overshot = windows().are_global() && cost_after - cost_before > rounding;
  step_ = overshot ? std::max(least_step, step_ / 2) : std::min(1.0, tuning::step_recovery * step_);
}

// An extrapolation disturbs the iterates for a step or two, so they are looked at just before one.
void ModesSplitting::watch_for_oscillation(double primal, double active_share) {
  if (extrapolation_.is_due() && active_share * x_.cols() > tuning::wide_support_columns) {
    least_primal_ = std::min(least_primal_, primal);
    oscillates_ |= primal > tuning::oscillation_rise * least_primal_;
  }
}

// Updates the windows when that is due, and keeps the loop from stopping at a point that is stationary only
// within them.
void ModesSplitting::check_windows(Progress& progress) {
  const bool may_stop = std::max(progress.primal, progress.dual) <= tolerance_;
  if (++steps_since_update_ >= (may_stop ? 2 : tuning::window_update_period)) update_windows();
  progress.dual = std::max(progress.dual, outside_residual_);
  // At a stationary point tr Λ ≤ 2(F − kλ₁). A Λ beyond that has run away, and makes any residual look small.
  const double most_trace = 2 * (progress.objective - count_ * problem_.lowest_eigenvalue);
  if (most_trace > 0 && lambda_ > most_trace) {
    lambda_ = most_trace / count_;
    multiplier_is_stale_ = true;
    progress.dual = std::max(progress.dual, 1.0);
  }
}

// Sets V ← z_factor · Z + u_factor · U.
void ModesSplitting::recombine(double z_factor, double u_factor) {
  for_each_tile(x_.rows(), x_.cols(), [&](Rows rows) {
    kernels::recombine(rows_of(v_, rows), thresholds()[rows], z_factor, u_factor, rows_of(v_, rows));
  });
}

void ModesSplitting::state(const Archive& archive) {
  Index width = archive.loading() ? 0 : windows().width();
  std::vector<int> owners = archive.loading() ? std::vector<int>() : windows().all_owners();
  archive("width", width);
  archive.list("owners", owners);
  if (archive.loading()) {
    archive.check("owners", Windows::are_valid(count_, width, problem_.domain.patches.count(), owners));
    adopt_windows(std::make_shared<Windows>(count_, width, std::move(owners)));
    x_ = on_huge_pages<Matrix>(problem_.level().size(), width);
    v_ = on_huge_pages<Matrix>(x_.rows(), width);
    extrapolation_ = Extrapolation(x_.rows(), width);
    multiplier_.resize(windows().pairs());
    retraction_->coverage.resize(windows().are_global() ? 0 : windows().pairs());
    leading_.resize(count_);
  }
  archive("mu", problem_.mu);
  archive("lowest_eigenvalue", problem_.lowest_eigenvalue);
  const Archive own = archive.share(ranks());
  own("x", x_);
  own("v", v_);
  own("multiplier", multiplier_);
  archive("multiplier_is_stale", multiplier_is_stale_);
  archive("cover", retraction_->coverage);
  archive("leading", leading_);
  archive("lambda", lambda_);
  archive("rho", rho_);
  archive("step", step_);
  archive("sparse", packing_->sparse);
  archive("least_primal", least_primal_);
  archive("spirals", oscillates_);
  archive("steps_since_review", steps_since_update_);
  archive("outside_residual", outside_residual_);
  extrapolation_.state(own.part("momentum"));
  // The gradient and the cost are not saved, as the next X-step finds them again to the bit.
  if (archive.loading()) adopt_penalty(rho_);
}

void ModesSplitting::save_stable(const Archive& archive) {
  WarmStart start = split_into_warm_start(*packing_, v_, thresholds());
  start.mu = problem_.mu;
  start.lambda = lambda_;
  save_warm_start(archive, start.gathered(problem_.domain.place), problem_.domain.share);
}

ModesIterate ModesSplitting::take_iterate() {
  complete_multiplier();
  recombine(0, rho_ / problem_.mu);
  return {packing_->shared_windows(), std::move(x_), std::move(v_), lambda_, std::move(multiplier_)};
}

}  // namespace madmm
