#include "solvers/generic/splitting.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "linalg/entrywise.hpp"
#include "solvers/generic/start.hpp"
#include "solvers/generic/tuning.hpp"
#include "solvers/penalty/penalty_schedule.hpp"

namespace madmm {
namespace {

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
      eliminates_z_(method.eliminate_z && !method.x_step &&
                    (options.penalty.rule == Penalty::Rule::automatic || problem.terms.empty())),
      function_(parts_, eliminates_z_, method.preconditioner, options.seed),
      point_(start_point(function_, method.start, options.seed, eliminates_z_ && !method.preconditioner)),
      scales_(function_, options.tolerance, options.seed),
      escape_(function_, options.tolerance, derived_seed(options.seed, Stream::escape),
              parts_.is_given(method.start.x), !method.start.multipliers.empty()),
      exchange_(function_, derived_seed(options.seed, Stream::exchange), run),
      minimiser_(make_minimiser(method.solver, function_)),
      newton_(make_newton(function_, options.tolerance)),
      rule_(options.tolerance, tuning::plain_factor, 0),
      natural_penalties_(parts_.terms()) {
  require(method.steps >= 0, "the steps of an X-step must be zero or more, not ", method.steps);
  scales_.measure(point_, function_.objective(point_), method.start.multipliers.empty());
  measured_size_ = function_.scale.point;
  if (!eliminates_z_) return;
  const bool fixed_size = has_fixed_size(parts_, point_.x);
  function_.preconditioner().make_automatic(point_, fixed_size, run);
  rule_ = MultiplierRule(
      options.tolerance,
      function_.preconditioner().is_strong() ? tuning::preconditioned_factor : tuning::plain_factor,
      tuning::rounds_to_halve * iterations_per_round());
  if (!parts_.is_given(method.start.x)) begin_continuation(fixed_size);
}

void ProblemSplitting::begin_continuation(bool fixed_size) {
  tries_spectral_start_ = fixed_size;
  // Where X can run away, a small ρ might not hold it.
  if (fixed_size && parts_.terms() > 0) {
    const int round = iterations_per_round();
    if (scales_.has_constraint()) {
      penalty_continuation_ = Continuation({tuning::first_constraint_factor, 2, tuning::constraint_stages,
                                            tuning::rounds_per_constraint_stage * round});
    } else if (function_.projector().on_frame()) {
      penalty_continuation_ = Continuation(
          {tuning::first_frame_factor, 2, tuning::frame_stages, tuning::rounds_per_frame_stage * round});
    } else {
      penalty_continuation_ =
          Continuation({tuning::smoothing_factor, 2, 1, tuning::rounds_to_smooth * round});
    }
  }
  // On factors, λ/2 ‖X‖² is λ times the nuclear norm of their product. As λ falls, the rank grows a column at
  // a time (Mazumder, Hastie and Tibshirani, 2010). The manifold's metric would blow up the columns that
  // wait.
  const Manifold* manifold = &*parts_.problem().manifold;
  if (dynamic_cast<const FixedRank*>(manifold) != nullptr ||
      dynamic_cast<const FixedRankPsd*>(manifold) != nullptr) {
    starts_with_ridge_ = true;
    function_.preconditioner().use_manifold_metric = false;
  }
}

double ProblemSplitting::natural_penalty(int /*iterations_done*/) {
  for (Index i = 0; i < parts_.terms(); ++i) {
    double factor = rule_.factor();
    if (penalty_continuation_.running()) factor = penalty_continuation_.parameter();
    if (penalty_continuation_.running() && scales_.has_constraint() && !scales_.is_constraint(i))
      factor = std::max(factor, tuning::smoothing_factor);
    if (exchange_.running()) factor = tuning::exchange_factor;
    const double gain = scales_.gain(i);
    const double ideal =
        tuning::stiffness * factor * scales_.force(i) / (gain * gain * function_.scale.point);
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
    curvature += penalties[i] * scales_.gain(i) * scales_.gain(i);
    if (update_multipliers_) split.multiplier.swap(split.estimate);
    stale_ = std::exchange(split.rho, penalties[i]) != penalties[i] || update_multipliers_ || stale_;
  }
  if (method_.x_step) return;
  if (std::exchange(stale_, false)) minimiser_->shift(point_);
  if (iterations_ == 0 && starts_with_ridge_) {
    function_.ridge = point_.gradient_norm / function_.scale.point;
    ridge_ = Continuation(
        {function_.ridge, 0.5, tuning::ridge_stages, tuning::rounds_per_ridge * iterations_per_round()});
    function_.assemble(point_, eliminates_z_);
  }
  if (function_.preconditioner().update(point_, penalties, curvature, iterations_)) {
    minimiser_->rescaled();
    newton_->rescaled();
  }
  if (iterations_ == 0 && tries_spectral_start_) try_spectral_start(function_, point_);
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
  const bool second_order = in_newton_phase_ || method_.solver == Solver::trust_regions;
  if (parts_.terms() == 0 && (!eliminates_z_ || second_order)) return 1;
  if (method_.steps > 0) return method_.steps;
  if (second_order) return eliminates_z_ ? tuning::newton_steps : 1;
  return eliminates_z_ ? tuning::steps_per_round : tuning::alternating_steps;
}

int ProblemSplitting::iterations_per_round() const {
  return method_.solver == Solver::trust_regions
             ? 1
             : std::max(1, tuning::steps_per_round / steps_per_iteration());
}

void ProblemSplitting::run_solver() {
  update_multipliers_ = true;
  for (int step = 0; step < steps_per_iteration(); ++step) {
    if (point_.gradient_norm <= 1e-16 * function_.scale.gradient) return;
    if (!(in_newton_phase_ ? newton_ : minimiser_)->step(point_)) {
      // The terms still hold the last trial point.
      function_.assemble(point_, eliminates_z_);
      if (in_newton_phase_) {
        in_newton_phase_ = newton_allowed_ = false;
        restart_solvers();
      } else if (step == 0 && residuals().dual > options_.tolerance) {
        ++stalls_;
      }
      return;
    }
    stalls_ = 0;
    escape_.moved();
    if (eliminates_z_ && inner_solve_ended()) return;
  }
  update_multipliers_ = !eliminates_z_;
}

bool ProblemSplitting::inner_solve_ended() const {
  const Progress now = residuals();
  const double jump = multiplier_jump();
  if (!penalty_continuation_.running()) return rule_.solved(now, jump);
  // While a constraint is soft, the gradient must vanish beside its pull too.
  return now.dual <=
         tuning::stage_tolerance * (scales_.has_constraint() && jump > 0 ? std::min(jump, 1.0) : 1);
}

double ProblemSplitting::multiplier_jump() const {
  double force = 0;
  for (Index i = 0; i < parts_.terms(); ++i) {
    force += scales_.gain(i) * function_.splits()[i].rho * point_.gaps[i];
  }
  return force / function_.scale.dual_force;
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
  update_multipliers_ = true;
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
  update_multipliers_ = false;
  in_newton_phase_ = false;
  stalls_ = 0;
}

Progress ProblemSplitting::z_step() {
  if (method_.x_step || (!eliminates_z_ && parts_.terms() > 0)) function_.assemble(point_, true);
  if (method_.x_step) function_.require_finite(point_, "the result of the X-step");
  ++iterations_;
  const Objective objective = function_.objective(point_);
  refresh_scale(objective);

  Progress progress = residuals();
  progress.objective = objective.value;
  progress.stalled = stalls_ >= tuning::most_stalls;
  if (eliminates_z_) plan_next_iteration(progress);
  return progress;
}

void ProblemSplitting::plan_next_iteration(Progress& progress) {
  const bool continuing = exchanging_ || penalty_continuation_.running() || ridge_.running();
  if (penalty_continuation_.running()) {
    penalty_continuation_.record(std::exchange(update_multipliers_, false), progress.primal);
    if (!penalty_continuation_.running()) {
      rule_.restart(std::max(rule_.factor(), penalty_continuation_.parameter()));
      if (!scales_.has_constraint()) exchange_.begin();
    }
  } else if (!escaping_ && !exchanging_) {
    update_multipliers_ = rule_.record(progress, update_multipliers_);
  }
  if (ridge_.record(point_.gradient_norm <=
                    tuning::ridge_tolerance * function_.ridge * function_.scale.point)) {
    function_.ridge = ridge_.running() ? ridge_.parameter() : 0;
    function_.preconditioner().use_manifold_metric = !ridge_.running();
    minimiser_->shift(point_);
    minimiser_->rescaled();
  }
  const double residual = std::max(progress.primal, progress.dual);
  // Newton's steps go on while the multipliers jump, but not if the point moves on.
  const bool finish = newton_allowed_ && !continuing && parts_.terms() > 0 &&
                      method_.solver == Solver::lbfgs && options_.tolerance <= tuning::finishing_tolerance &&
                      residual < (in_newton_phase_ ? 10 : 1) * tuning::finishing_residual;
  if (std::exchange(in_newton_phase_, finish) != finish) restart_solvers();
  stationary_ = !continuing && residual <= options_.tolerance;
  progress.provisional = continuing || !escape_.exhausted();
  if (continuing) stalls_ = 0;
  if (continuing || stationary_) progress.stalled = false;
}

// Convergence is never declared on old scales.
void ProblemSplitting::refresh_scale(const Objective& objective) {
  // Beside data far from the origin any gap looks small, so g must also take the same value at A(X) and Z.
  const auto weigh_primal = [&] {
    const Scale& scale = function_.scale;
    const double unit = 2 * std::abs(objective.value) +
                        tuning::value_rounding * scale.gradient * scale.point / options_.tolerance;
    primal_weight_ = 1;
    if (const double primal = residuals().primal; primal > 0)
      primal_weight_ = std::max(1.0, objective.mismatch / (unit * primal));
  };
  weigh_primal();
  if (stalls_ > 0) scales_.note_rounding_level();
  const double size = objective.size;
  const Progress now = residuals();
  if (is_time_to_measure(iterations_) || size > 2 * measured_size_ || size < measured_size_ / 2 ||
      stalls_ > 0 || std::max(now.primal, now.dual) <= options_.tolerance) {
    // A small ρ makes small estimates of the multipliers, which must not make it smaller still.
    const bool cold = smoothing() && !scales_.has_constraint() && function_.projector().on_frame();
    scales_.measure(point_, objective, cold);
    measured_size_ = size;
    weigh_primal();
  }
}

// Both residuals are forces relative to the problem's own: that of the gap under the natural penalty, and the
// gradient.
Progress ProblemSplitting::residuals() const {
  const Scale scale = function_.scale;
  double primal = 0;
  for (Index i = 0; i < parts_.terms(); ++i) {
    primal = std::max(primal, tuning::stiffness * point_.gaps[i] / (scales_.gain(i) * scale.point));
  }
  const bool finite = std::isfinite(point_.value) && scale.point < tuning::divergence_bound &&
                      scale.gradient < tuning::divergence_bound;
  return {.primal = primal_weight_ * primal,
          .dual = finite ? point_.gradient_norm / scale.dual_force : std::numeric_limits<double>::infinity()};
}

void ProblemSplitting::state(const Archive& archive) {
  const Archive share = archive.share(parts_.ranks());
  point_.state(share.part("point"));
  function_.state(share.part("lagrangian"));
  scales_.state(share.part("gauge"));
  minimiser_->state(share.part("minimiser"));
  newton_->state(share.part("newton"));
  escape_.state(share.part("escape"));
  exchange_.state(share.part("exchange"));
  rule_.state(share.part("rule"));
  penalty_continuation_.state(share.part("hardening"));
  ridge_.state(share.part("ridge"));
  share("iterations", iterations_);
  share("stalls", stalls_);
  share("advance_multipliers", update_multipliers_);
  share("stale", stale_);
  share("stationary", stationary_);
  share("finishing", in_newton_phase_);
  share("may_finish", newton_allowed_);
  share("rho", rho_);
  share("natural_penalties", natural_penalties_);
  share("primal_weight", primal_weight_);
  share("measured_size", measured_size_);
}

void ProblemSplitting::save_stable(const Archive& archive) {
  const Archive share = archive.share(parts_.ranks());
  Matrix& room = parts_.spare().x;
  parts_.coordinates().to_user(point_.x, room);
  share("x", parts_.coordinates().active() ? room : point_.x);
  for (Index i = 0; i < parts_.terms(); ++i) {
    room = function_.splits()[i].estimate;
    parts_.term_scales(i).scale(room);
    share(concat("multiplier ", i), room);
  }
}

Start ProblemSplitting::load_stable(const Archive& archive) {
  const Archive share = archive.share(parts_.ranks());
  Start start(point_.x);
  share("x", start.x);
  for (Index i = 0; i < parts_.terms(); ++i)
    share(concat("multiplier ", i), start.multipliers.emplace_back(function_.splits()[i].z));
  return start;
}

// Parts that agree at the start may differ here, as does a bound that was reached later. So all that the
// stopping test rests on is computed again.
bool ProblemSplitting::fits_loaded_state() {
  constexpr double rounding = 1e-7;  // The nuclear norm differs by less on another processor.
  if (!std::isfinite(residuals().dual)) return true;
  const Communicator& ranks = parts_.ranks();
  const Scale scale = function_.scale;
  bool fits = true;
  const auto compare = [&](double now, double saved, double size) {
    fits = fits && std::abs(now - saved) <= rounding * size;
  };
  Matrix& gradient = parts_.spare().gradient;
  const double cost = sum_over(ranks, parts_.cost(point_.x, gradient));
  set_sum(gradient, 1, gradient, function_.ridge, point_.x);
  const double saved_cost = sum_over(ranks, point_.cost);
  compare(cost, saved_cost, std::abs(saved_cost) + scale.gradient * scale.point);
  Matrix& work = parts_.spare().x;
  for (Index i = 0; i < parts_.terms(); ++i) {
    const Split& split = function_.splits()[i];
    const auto work_to_z = [&] {
      set_sum(work, 1, work, -1, split.z);
      return norm(work, ranks);
    };
    // The estimate is a subgradient of g at Z exactly if the prox brings this back to Z.
    set_sum(work, 1, split.z, 1 / split.rho, split.estimate);
    const double size = norm(work, ranks) + scales_.gain(i) * scale.point;
    parts_.prox(i, work, 1 / split.rho);
    compare(work_to_z(), 0, size);
    parts_.map(i, point_.x, work);
    compare(work_to_z(), point_.gaps[i], size);
    parts_.adjoint(i, point_.x, split.estimate, work);
    set_sum(gradient, 1, gradient, 1, work);
  }
  const double size = norm(gradient, ranks) + scale.gradient;
  parts_.project(point_.x, gradient);
  compare(norm(gradient, ranks), point_.gradient_norm, size);
  parts_.guard().check();
  return fits;
}

Result ProblemSplitting::finish(Summary summary) {
  if (method_.x_step) parts_.require_point(point_.x, "the result of the X-step");
  restart_solvers();  // This makes room for the copies.
  Matrix room;
  if (parts_.coordinates().active()) point_.x = parts_.coordinates().to_user(point_.x, room);
  Result result{.x = std::move(point_.x), .z = {}, .terms = {}, .summary = std::move(summary)};
  for (Index i = 0; i < parts_.terms(); ++i) {
    Split& split = function_.splits()[i];
    parts_.term_scales(i).unscale(split.z);
    parts_.term_scales(i).scale(split.estimate);
    result.terms.push_back({.z = std::move(split.z), .multiplier = std::move(split.estimate)});
  }
  if (!result.terms.empty()) result.z = result.terms.front().z;
  return result;
}

}  // namespace madmm
