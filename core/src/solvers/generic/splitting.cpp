#include "solvers/generic/splitting.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "linalg/entrywise.hpp"
#include "solvers/generic/start.hpp"

namespace madmm {
namespace {

// Under the natural penalty, a gap as large as X pulls this many times harder than the problem's own forces.
constexpr double stiffness = 3;
constexpr int gauge_period = 10;
constexpr int steps_per_round = 10;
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

ProblemSplitting::ProblemSplitting(const Problem& problem, const Options& options, const Method& method)
    : options_(options),
      method_(method),
      // Exact inner solves need a larger ρ than alternating does, and only the automatic rule finds it.
      eliminate_z_(method.eliminate_z && !method.x_step && options.penalty.rule == Penalty::Rule::automatic),
      parts_(problem),
      function_(parts_, eliminate_z_, method.preconditioner),
      gauge_(function_, options.seed),
      minimiser_(make_minimiser(method.solver, function_)),
      schedule_(options.tolerance, function_.has_preconditioner(), iterations_per_round()) {
  require(method.steps >= 0, "the steps of an X-step must be zero or more, not ", method.steps);
  point_ = start_point(function_, method.start, options.seed);
  gauge_.measure(point_, 0, method.start.multipliers.empty());
  measured_size_ = function_.scale.point;
  // Where X can run away, a small ρ might not hold it.
  if (eliminate_z_ && !parts_.is_given(method.start.x) && has_fixed_size(parts_, point_.x)) {
    schedule_.begin_smoothed();
  }
}

double ProblemSplitting::natural_penalty(int /*iterations_done*/) {
  if (parts_.terms() == 0) return 0;
  const double gain = gauge_.gain(0);
  const double boost = eliminate_z_ ? schedule_.boost() : 2;
  const double ideal = stiffness * boost * function_.scale.gradient / (gain * gain * function_.scale.point);
  if (ideal > 1.9 * natural_penalty_ || ideal < natural_penalty_ / 1.9) natural_penalty_ = ideal;
  return natural_penalty_;
}

// ρ is that of the first term. The others get the same stiffness in X, unless the user counts on one ρ.
void ProblemSplitting::set_penalty(double rho) {
  const bool uniform = options_.penalty.rule == Penalty::Rule::fixed || method_.x_step;
  for (Index i = 0; i < parts_.terms(); ++i) {
    const double ratio = uniform ? 1 : gauge_.gain(0) / gauge_.gain(i);
    function_.splits()[i].rho = rho * ratio * ratio;
  }
  stale_ = stale_ || parts_.terms() > 0;
}

void ProblemSplitting::x_step() {
  if (advance_multipliers_) {
    for (Split& split : function_.splits()) split.multiplier.swap(split.estimate);
    stale_ = stale_ || parts_.terms() > 0;
  }
  if (method_.x_step) return run_closed_form();
  if (std::exchange(stale_, false)) {
    function_.assemble(point_, eliminate_z_);
    minimiser_->shifted();
  }
  run_solver();
}

int ProblemSplitting::steps_per_iteration() const {
  if (parts_.terms() == 0) return 1;
  if (method_.steps > 0) return method_.steps;
  if (method_.solver == Solver::trust_regions) return eliminate_z_ ? 3 : 1;
  // Preconditioned L-BFGS changes the scales so quickly that ρ must follow sooner.
  const bool quick = method_.solver == Solver::lbfgs && function_.has_preconditioner();
  return eliminate_z_ && !quick ? steps_per_round : 3;
}

int ProblemSplitting::iterations_per_round() const {
  return method_.solver == Solver::trust_regions ? 1 : std::max(1, steps_per_round / steps_per_iteration());
}

void ProblemSplitting::run_solver() {
  advance_multipliers_ = true;
  for (int step = 0; step < steps_per_iteration(); ++step) {
    if (point_.gradient_norm <= 1e-16 * function_.scale.gradient) return;
    if (!minimiser_->step(point_)) {
      // The terms still hold the last trial point.
      function_.assemble(point_, eliminate_z_);
      if (step == 0 && residuals().dual > options_.tolerance) ++stalls_;
      return;
    }
    stalls_ = 0;
    if (eliminate_z_ && schedule_.solved(residuals(), multiplier_kick())) return;
  }
  advance_multipliers_ = !eliminate_z_;
}

double ProblemSplitting::multiplier_kick() const {
  double force = 0;
  for (Index i = 0; i < parts_.terms(); ++i) {
    force += gauge_.gain(i) * function_.splits()[i].rho * point_.gaps[i];
  }
  return force / function_.scale.gradient;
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

Progress ProblemSplitting::z_step() {
  if (method_.x_step || (!eliminate_z_ && parts_.terms() > 0)) function_.assemble(point_, true);
  if (method_.x_step) function_.require_finite(point_, "the result of the X-step");
  ++iterations_;
  const double value = objective();
  refresh_scale(value);
  parts_.guard().check();

  Progress progress = residuals();
  progress.objective = value;
  progress.stalled = stalls_ >= most_stalls;
  if (eliminate_z_) advance_multipliers_ = schedule_.record(progress, advance_multipliers_);
  return progress;
}

// The scales change quickly at first and slowly later. Convergence is never declared on old ones.
void ProblemSplitting::refresh_scale(double objective) {
  const double size = norm(point_.x, parts_.ranks());
  const Progress now = residuals();
  if (iterations_ < gauge_period || iterations_ % gauge_period == 0 || size > 2 * measured_size_ ||
      size < measured_size_ / 2 || std::max(now.primal, now.dual) <= options_.tolerance) {
    gauge_.measure(point_, objective, false);
    measured_size_ = size;
  }
}

// X meets a constraint only within the tolerance. Z meets it exactly, and stands in.
double ProblemSplitting::objective() {
  double total = sum_over(parts_.ranks(), point_.cost);
  for (Index i = 0; i < parts_.terms(); ++i) {
    const double value = sum_over(parts_.ranks(), parts_.term_value(i, function_.image(point_, i)));
    require(!std::isnan(value), PartName{"the prox", i}, " returned NaN as its value");
    total += std::isinf(value) ? sum_over(parts_.ranks(), function_.splits()[i].value) : value;
  }
  return total;
}

// Both are forces relative to the problem's own: that of the gap under the natural penalty, and the gradient.
Progress ProblemSplitting::residuals() const {
  const Scale scale = function_.scale;
  double primal = 0;
  for (Index i = 0; i < parts_.terms(); ++i) {
    primal = std::max(primal, stiffness * point_.gaps[i] / (gauge_.gain(i) * scale.point));
  }
  const bool finite = std::isfinite(point_.value) && scale.point < runaway && scale.gradient < runaway;
  return {.primal = primal,
          .dual = finite ? point_.gradient_norm / scale.gradient : std::numeric_limits<double>::infinity()};
}

void ProblemSplitting::state(const Archive& archive) {
  const Archive share = archive.share(parts_.ranks());
  point_.state(share.part("point"));
  function_.state(share.part("lagrangian"));
  gauge_.state(share.part("gauge"));
  minimiser_->state(share.part("minimiser"));
  schedule_.state(share.part("schedule"));
  share("iterations", iterations_);
  share("stalls", stalls_);
  share("advance_multipliers", advance_multipliers_);
  share("stale", stale_);
  share("natural_penalty", natural_penalty_);
  share("measured_size", measured_size_);
}

void ProblemSplitting::save_stable(const Archive& archive) {
  const Archive share = archive.share(parts_.ranks());
  share("x", point_.x);
  for (Index i = 0; i < parts_.terms(); ++i) share(concat("multiplier ", i), function_.splits()[i].estimate);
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
  constexpr double rounding = 1e-7;  // Above that of the nuclear norm on another processor.
  if (!std::isfinite(residuals().dual)) return true;
  const Communicator& ranks = parts_.ranks();
  const Scale scale = function_.scale;
  bool fits = true;
  const auto compare = [&](double now, double saved, double size) {
    fits = fits && std::abs(now - saved) <= rounding * size;
  };
  Matrix gradient;
  const double cost = sum_over(ranks, parts_.cost(point_.x, gradient));
  const double saved_cost = sum_over(ranks, point_.cost);
  compare(cost, saved_cost, std::abs(saved_cost) + scale.gradient * scale.point);
  Matrix work;
  for (Index i = 0; i < parts_.terms(); ++i) {
    const Split& split = function_.splits()[i];
    const auto work_to_z = [&] {
      set_sum(work, 1, work, -1, split.z);
      return norm(work, ranks);
    };
    // The estimate is a subgradient of g at Z exactly if the prox brings this back to Z.
    set_sum(work, 1, split.z, 1 / split.rho, split.estimate);
    const double size = norm(work, ranks) + gauge_.gain(i) * scale.point;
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

void ProblemSplitting::describe(Fingerprint& input) {
  input.add("ranks", parts_.ranks().size());
  input.add("terms", static_cast<double>(parts_.terms()));
  input.add("columns", static_cast<double>(parts_.shape().cols));
  input.add("solver", method_.x_step ? -1 : static_cast<int>(method_.solver));
  input.add("steps", method_.steps);
  input.add("eliminate_z", eliminate_z_ ? 1 : 0);
  input.add("preconditioner", function_.has_preconditioner() ? 1 : 0);
  const auto add = [&](const std::string& name, const Matrix& values) {
    input.add_rounded(concat(name, " on rank ", parts_.ranks().rank()),
                      std::span(values.data(), values.size()), Fingerprint::Holder::this_rank);
  };
  add("start", point_.x);
  add("cost", point_.cost_gradient);
  for (Index i = 0; i < parts_.terms(); ++i) {
    Matrix image = function_.image(point_, i);
    add(concat("map ", i), image);
    add(concat("value of term ", i), Matrix::Constant(1, 1, parts_.term_value(i, image)));
    parts_.prox(i, image, 1);
    add(concat("prox of term ", i), image);
  }
  parts_.guard().check();
}

Result ProblemSplitting::finish(Summary summary) {
  if (method_.x_step) parts_.require_point(point_.x, "the result of the X-step");
  Result result{.x = std::move(point_.x), .z = {}, .terms = {}, .summary = std::move(summary)};
  for (Split& split : function_.splits()) {
    result.terms.push_back({.z = std::move(split.z), .multiplier = std::move(split.estimate)});
  }
  if (!result.terms.empty()) result.z = result.terms.front().z;
  return result;
}

}  // namespace madmm
