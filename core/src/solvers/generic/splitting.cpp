#include "solvers/generic/splitting.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "linalg/entrywise.hpp"
#include "solvers/generic/start.hpp"
#include "solvers/penalty/penalty_schedule.hpp"

namespace madmm {
namespace {

// Under the natural penalty, a gap as large as X pulls this many times harder than the problem's own forces.
constexpr double stiffness = 3;
// A larger ρ steadies the multipliers and stiffens the inner solves. A preconditioner takes up the stiffness.
constexpr double plain_factor = 2;
constexpr double preconditioned_factor = 8;
// Under this factor and without multipliers, the terms are smooth enough to have far fewer local minima.
constexpr double smoothing_factor = 0.2;
constexpr double smoothed_tolerance = 0.01;

// Waits are counted in rounds of about this many gradient steps.
constexpr int steps_per_round = 10;
constexpr int rounds_to_halve = 4;
constexpr int rounds_to_smooth = 40;

// Constraints on a compact manifold decide among many local minima, at a penalty that may be far from the
// natural one. So theirs hardens over this whole range.
constexpr double softest_factor = 1e-4;
constexpr int constraint_stages = 20;
constexpr int rounds_per_constraint_stage = 16;
// A frame first finds the span that f alone asks for, since a term that acts earlier can trap its columns.
// The terms then harden until they have set most entries to zero.
constexpr double softest_frame_factor = 0.01;
constexpr int frame_stages = 8;
constexpr int rounds_per_frame_stage = 8;
constexpr double exchange_factor = 1;

constexpr int ridge_stages = 10;  // Each halves the ridge.
constexpr int rounds_per_ridge = 5;
// Of the gradient, beside the pull of the ridge. A column that has only begun to grow is a small part of
// both, and if the ridge falls before it has grown, it may settle on a single entry.
constexpr double ridge_tolerance = 0.02;

// From this residual on the active set is mostly settled, and Newton steps pay if the tolerance is far below.
constexpr double finishing_residual = 1e-4;
constexpr double finishing_tolerance = 1e-7;
constexpr int newton_steps = 3;  // In an iteration.

constexpr int most_stalls = 5;
constexpr double runaway = 1e100;  // Beyond it, squares would soon overflow.

std::unique_ptr<Minimiser> make_minimiser(Solver solver, Lagrangian& function) {
  switch (solver) {
    case Solver::lbfgs:
      return make_lbfgs(function);
    case Solver::conjugate_gradients:
      return make_conjugate_gradients(function);
    case Solver::gradient_descent:
      return make_gradient_descent(function);
    case Solver::trust_regions:
      return make_trust_regions(function);
  }
  refuse("there is no solver number ", static_cast<int>(solver));
}

}  // namespace

ProblemSplitting::ProblemSplitting(const Problem& problem, const Options& options, const Method& method,
                                   const RunContext& run)
    : options_(options),
      method_(method),
      parts_(problem),
      // Exact inner solves need a larger ρ than alternating does, and only the automatic rule finds it.
      tuned_(method.eliminate_z && !method.x_step &&
             (options.penalty.rule == Penalty::Rule::automatic || problem.terms.empty())),
      function_(parts_, tuned_, method.preconditioner, options.seed),
      point_(start_point(function_, method.start, options.seed, tuned_ && !method.preconditioner)),
      gauge_(function_, options.tolerance, options.seed),
      escape_(function_, options.tolerance, derived_seed(options.seed, Stream::escape),
              parts_.is_given(method.start.x), !method.start.multipliers.empty()),
      exchange_(function_, derived_seed(options.seed, Stream::exchange), run),
      minimiser_(make_minimiser(method.solver, function_)),
      newton_(make_newton(function_, options.tolerance)),
      rule_(options.tolerance, plain_factor, 0),
      natural_penalties_(parts_.terms()) {
  require(method.steps >= 0, "the steps of an X-step must be zero or more, not ", method.steps);
  gauge_.measure(point_, function_.objective(point_), method.start.multipliers.empty());
  measured_size_ = function_.scale.point;
  if (!tuned_) return;
  const bool fixed_size = has_fixed_size(parts_, point_.x);
  function_.metric().make_automatic(point_, fixed_size, run);
  rule_ =
      MultiplierRule(options.tolerance, function_.metric().is_strong() ? preconditioned_factor : plain_factor,
                     rounds_to_halve * iterations_per_round());
  if (!parts_.is_given(method.start.x)) begin_continuation(fixed_size);
}

void ProblemSplitting::begin_continuation(bool fixed_size) {
  free_start_ = fixed_size;
  // Where X can run away, a small ρ might not hold it.
  if (fixed_size && parts_.terms() > 0) {
    const int round = iterations_per_round();
    if (gauge_.has_constraint()) {
      hardening_ = Continuation({softest_factor, 2, constraint_stages, rounds_per_constraint_stage * round});
    } else if (function_.projector().on_frame()) {
      hardening_ = Continuation({softest_frame_factor, 2, frame_stages, rounds_per_frame_stage * round});
    } else {
      hardening_ = Continuation({smoothing_factor, 2, 1, rounds_to_smooth * round});
    }
  }
  // On factors, λ/2 ‖X‖² is λ times the nuclear norm of their product. As λ falls, the rank grows a column at
  // a time (Mazumder, Hastie and Tibshirani, 2010). The manifold's metric would blow up the columns that
  // wait.
  const Manifold* manifold = &*parts_.problem().manifold;
  if (dynamic_cast<const FixedRank*>(manifold) != nullptr ||
      dynamic_cast<const FixedRankPsd*>(manifold) != nullptr) {
    starts_with_ridge_ = true;
    function_.metric().use_manifold = false;
  }
}

double ProblemSplitting::natural_penalty(int /*iterations_done*/) {
  for (Index i = 0; i < parts_.terms(); ++i) {
    double factor = rule_.factor();
    if (hardening_.running()) factor = hardening_.parameter();
    if (hardening_.running() && gauge_.has_constraint() && !gauge_.is_constraint(i))
      factor = std::max(factor, smoothing_factor);
    if (exchange_.running()) factor = exchange_factor;
    const double gain = gauge_.gain(i);
    const double ideal = stiffness * factor * gauge_.force(i) / (gain * gain * function_.scale.point);
    natural_penalties_[i] = with_hysteresis(natural_penalties_[i], ideal, penalty_tuning::wide_band);
  }
  return natural_penalties_.empty() ? 0 : natural_penalties_[0];
}

void ProblemSplitting::set_penalty(double rho) { rho_ = rho; }

// The terms keep the ratios of their natural penalties, unless the user counts on one ρ.
void ProblemSplitting::update_function() {
  const bool uniform = options_.penalty.rule == Penalty::Rule::fixed || method_.x_step;
  std::vector<double> penalties(parts_.terms());
  double curvature = 0;
  for (Index i = 0; i < parts_.terms(); ++i) {
    Split& split = function_.splits()[i];
    penalties[i] = uniform ? rho_ : rho_ * (natural_penalties_[i] / natural_penalties_[0]);
    curvature += penalties[i] * gauge_.gain(i) * gauge_.gain(i);
    if (advance_multipliers_) split.multiplier.swap(split.estimate);
    stale_ = std::exchange(split.rho, penalties[i]) != penalties[i] || advance_multipliers_ || stale_;
  }
  if (method_.x_step) return;
  if (std::exchange(stale_, false)) minimiser_->shift(point_);
  if (iterations_ == 0 && starts_with_ridge_) {
    function_.ridge = point_.gradient_norm / function_.scale.point;
    ridge_ = Continuation({function_.ridge, 0.5, ridge_stages, rounds_per_ridge * iterations_per_round()});
    function_.assemble(point_, tuned_);
  }
  if (function_.metric().update(point_, penalties, curvature, iterations_)) {
    minimiser_->rescaled();
    newton_->rescaled();
  }
  if (iterations_ == 0 && free_start_) try_spectral_start(function_, point_);
}

void ProblemSplitting::x_step() {
  // The tolerance may have changed since a checkpoint.
  const Progress now = residuals();
  escaping_ = stationary_ && std::max(now.primal, now.dual) <= options_.tolerance && !escape_.exhausted();
  exchanging_ = exchange_.running();
  if (escaping_) return run_escape();
  update_function();
  if (exchanging_) {
    restart_solvers();
    return exchange_.attempt(point_);
  }
  method_.x_step ? run_closed_form() : run_solver();
}

int ProblemSplitting::steps_per_iteration() const {
  constexpr int alternating_steps = 3;  // As in the paper.
  const bool second_order = finishing_ || method_.solver == Solver::trust_regions;
  if (parts_.terms() == 0 && (!tuned_ || second_order)) return 1;
  if (method_.steps > 0) return method_.steps;
  if (second_order) return tuned_ ? newton_steps : 1;
  return tuned_ ? steps_per_round : alternating_steps;
}

int ProblemSplitting::iterations_per_round() const {
  return method_.solver == Solver::trust_regions ? 1 : std::max(1, steps_per_round / steps_per_iteration());
}

void ProblemSplitting::run_solver() {
  advance_multipliers_ = true;
  for (int step = 0; step < steps_per_iteration(); ++step) {
    if (point_.gradient_norm <= 1e-16 * function_.scale.gradient) return;
    if (!(finishing_ ? newton_ : minimiser_)->step(point_)) {
      // The terms still hold the last trial point.
      function_.assemble(point_, tuned_);
      if (finishing_) {
        finishing_ = may_finish_ = false;
        restart_solvers();
      } else if (step == 0 && residuals().dual > options_.tolerance) {
        ++stalls_;
      }
      return;
    }
    stalls_ = 0;
    escape_.moved();
    if (tuned_ && inner_solve_ended()) return;
  }
  advance_multipliers_ = !tuned_;
}

bool ProblemSplitting::inner_solve_ended() const {
  const Progress now = residuals();
  const double jump = multiplier_jump();
  if (!hardening_.running()) return rule_.solved(now, jump);
  // While a constraint is soft, the gradient must vanish beside its pull too.
  return now.dual <= smoothed_tolerance * (gauge_.has_constraint() && jump > 0 ? std::min(jump, 1.0) : 1);
}

double ProblemSplitting::multiplier_jump() const {
  double force = 0;
  for (Index i = 0; i < parts_.terms(); ++i) {
    force += gauge_.gain(i) * function_.splits()[i].rho * point_.gaps[i];
  }
  return force / function_.scale.resolution;
}

void ProblemSplitting::run_closed_form() {
  const auto& splits = function_.splits();
  targets_.resize(splits.size());
  for (Index i = 0; i < parts_.terms(); ++i) {
    set_sum(targets_[i], 1, splits[i].z, -1 / splits[i].rho, splits[i].multiplier);
  }
  parts_.guard().fill({"the X-step"}, point_.x, parts_.shape(), [&] {
    method_.x_step(point_.x, splits.empty() ? 0 : splits[0].rho, targets_);
    require(point_.x.allFinite(), "it returned NaN or infinity");
  });
  if (iterations_ == 0) parts_.require_point(point_.x, "the result of the X-step");
  function_.evaluate_parts(point_);
  advance_multipliers_ = true;
}

// What a solver has learnt does not hold once another has moved the point, and that one needs its room.
void ProblemSplitting::restart_solvers() {
  minimiser_ = make_minimiser(method_.solver, function_);
  newton_ = make_newton(function_, options_.tolerance);
}

void ProblemSplitting::run_escape() {
  restart_solvers();
  if (!escape_.attempt(point_)) return;
  rule_.restart(rule_.factor());
  advance_multipliers_ = false;
  finishing_ = false;
  stalls_ = 0;
}

Progress ProblemSplitting::z_step() {
  if (method_.x_step || (!tuned_ && parts_.terms() > 0)) function_.assemble(point_, true);
  if (method_.x_step) function_.require_finite(point_, "the result of the X-step");
  ++iterations_;
  const Objective objective = function_.objective(point_);
  refresh_scale(objective);

  Progress progress = residuals();
  progress.objective = objective.value;
  progress.stalled = stalls_ >= most_stalls;
  if (tuned_) plan_next_iteration(progress);
  return progress;
}

void ProblemSplitting::plan_next_iteration(Progress& progress) {
  const bool continuing = exchanging_ || hardening_.running() || ridge_.running();
  if (hardening_.running()) {
    hardening_.record(std::exchange(advance_multipliers_, false), progress.primal);
    if (!hardening_.running()) {
      rule_.restart(std::max(rule_.factor(), hardening_.parameter()));
      if (!gauge_.has_constraint()) exchange_.begin();
    }
  } else if (!escaping_ && !exchanging_) {
    advance_multipliers_ = rule_.record(progress, advance_multipliers_);
  }
  if (ridge_.record(point_.gradient_norm <= ridge_tolerance * function_.ridge * function_.scale.point)) {
    function_.ridge = ridge_.running() ? ridge_.parameter() : 0;
    function_.metric().use_manifold = !ridge_.running();
    minimiser_->shift(point_);
    minimiser_->rescaled();
  }
  const double residual = std::max(progress.primal, progress.dual);
  // Newton's steps go on while the multipliers jump, but not if the point moves on.
  const bool finish = may_finish_ && !continuing && parts_.terms() > 0 && method_.solver == Solver::lbfgs &&
                      options_.tolerance <= finishing_tolerance &&
                      residual < (finishing_ ? 10 : 1) * finishing_residual;
  if (std::exchange(finishing_, finish) != finish) restart_solvers();
  stationary_ = !continuing && residual <= options_.tolerance;
  progress.provisional = continuing || !escape_.exhausted();
  if (continuing) stalls_ = 0;
  if (continuing || stationary_) progress.stalled = false;
}

// Convergence is never declared on old scales.
void ProblemSplitting::refresh_scale(const Objective& objective) {
  const auto weigh_primal = [&] {
    // Beside data far from the origin any gap looks small, so g must also take the same value at A(X) and Z.
    constexpr double value_rounding = 1e-12;
    const Scale& scale = function_.scale;
    const double worth =
        2 * std::abs(objective.value) + value_rounding * scale.gradient * scale.point / options_.tolerance;
    primal_weight_ = 1;
    if (const double primal = residuals().primal; primal > 0)
      primal_weight_ = std::max(1.0, objective.mismatch / (worth * primal));
  };
  weigh_primal();
  if (stalls_ > 0) gauge_.reach_rounding();
  const double size = objective.size;
  const Progress now = residuals();
  if (is_time_to_measure(iterations_) || size > 2 * measured_size_ || size < measured_size_ / 2 ||
      stalls_ > 0 || std::max(now.primal, now.dual) <= options_.tolerance) {
    // A small ρ makes small estimates of the multipliers, which must not make it smaller still.
    const bool cold = smoothing() && !gauge_.has_constraint() && function_.projector().on_frame();
    gauge_.measure(point_, objective, cold);
    measured_size_ = size;
    weigh_primal();
  }
}

// Both are forces relative to the problem's own: that of the gap under the natural penalty, and the gradient.
Progress ProblemSplitting::residuals() const {
  const Scale scale = function_.scale;
  double primal = 0;
  for (Index i = 0; i < parts_.terms(); ++i) {
    primal = std::max(primal, stiffness * point_.gaps[i] / (gauge_.gain(i) * scale.point));
  }
  const bool finite = std::isfinite(point_.value) && scale.point < runaway && scale.gradient < runaway;
  return {.primal = primal_weight_ * primal,
          .dual = finite ? point_.gradient_norm / scale.resolution : std::numeric_limits<double>::infinity()};
}

}  // namespace madmm
