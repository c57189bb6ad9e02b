#include "solvers/generic/splitting.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "linalg/entrywise.hpp"

namespace madmm {
namespace {

constexpr int gauge_period = 10;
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
      eliminate_z_(method.eliminate_z && !method.x_step),
      parts_(problem),
      function_(parts_, eliminate_z_, method.preconditioner),
      gauge_(function_, options.seed),
      minimiser_(make_minimiser(method.solver, function_)) {
  require(method.steps >= 0, "the steps of an X-step must be zero or more, not ", method.steps);
  start_at(method.start);
}

void ProblemSplitting::start_at(const Start& start) {
  const bool given = sum_over(parts_.ranks(), static_cast<double>(start.x.size())) > 0;
  if (given) {
    parts_.require_point(start.x, "the start");
    point_.x = start.x;
  } else {
    parts_.guard().fill({"the manifold"}, point_.x, parts_.shape(),
                        [&] { point_.x = parts_.problem().manifold->random_point(options_.seed); });
  }
  const bool warm = !start.multipliers.empty();
  parts_.guard().call({"the start"}, [&] {
    require(!warm || std::ssize(start.multipliers) == parts_.terms(), "it has ", start.multipliers.size(),
            " multipliers for ", parts_.terms(), " terms");
    for (Index i = 0; warm && i < parts_.terms(); ++i) {
      require(shape_of(start.multipliers[i]) == parts_.term_shape(i) && start.multipliers[i].allFinite(),
              "multiplier ", i, " must be a finite matrix of ", parts_.term_shape(i));
    }
  });
  parts_.guard().check();

  function_.evaluate_parts(point_);
  for (Index i = 0; i < parts_.terms(); ++i) {
    Split& split = function_.splits()[i];
    split.z = function_.image(point_, i);
    split.multiplier = warm ? start.multipliers[i] : Matrix::Zero(split.z.rows(), split.z.cols());
    split.rho = 1;
  }
  function_.assemble(point_, false);
  function_.require_finite(point_, "the start; give one in its domain");
  gauge_.measure(point_, 0, !warm);
  measured_size_ = function_.scale.point;
}

double ProblemSplitting::natural_penalty(int /*iterations_done*/) {
  if (parts_.terms() == 0) return 0;
  const double gain = gauge_.gain(0);
  const double ideal = 3 * boost_ * function_.scale.gradient / (gain * gain * function_.scale.point);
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

void ProblemSplitting::run_solver() {
  const bool newton = method_.solver == Solver::trust_regions;
  const int usual_steps = eliminate_z_ ? (newton ? 3 : 10) : (newton ? 1 : 3);
  const int steps = parts_.terms() == 0 ? 1 : method_.steps > 0 ? method_.steps : usual_steps;
  advance_multipliers_ = true;
  for (int step = 0; step < steps; ++step) {
    if (point_.gradient_norm <= 1e-16 * function_.scale.gradient) return;
    if (!minimiser_->step(point_)) return note_stall();
    stalls_ = 0;
    if (eliminate_z_ && ready_for_multipliers()) return;
  }
  advance_multipliers_ = !eliminate_z_;
}

// Further steps are wasted once the gradient is smaller than the change that the next multipliers bring to
// it.
bool ProblemSplitting::ready_for_multipliers() const {
  double change = 0;
  for (Index i = 0; i < parts_.terms(); ++i) {
    change += gauge_.gain(i) * function_.splits()[i].rho * point_.gaps[i];
  }
  return point_.gradient_norm <= 0.5 * change;
}

// No descent along minus the gradient means either rounding, or a gradient that is not the function's.
void ProblemSplitting::note_stall() {
  if (++stalls_ != 3) return;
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
  // With Z eliminated, the last point evaluated is this one, unless the solver stalled.
  if (!eliminate_z_ || stalls_ > 0) function_.assemble(point_, true);
  if (method_.x_step) function_.require_finite(point_, "the result of the X-step");
  ++iterations_;

  const double value = objective();
  const double size = norm(point_.x, parts_.ranks());
  const auto converged = [&](Progress p) { return std::max(p.primal, p.dual) <= options_.tolerance; };
  if (iterations_ < gauge_period || iterations_ % gauge_period == 0 || size > 2 * measured_size_ ||
      size < measured_size_ / 2 || converged(residuals(value))) {
    gauge_.measure(point_, value, false);
    measured_size_ = size;
  }
  parts_.guard().check();
  const Progress progress = residuals(value);
  if (eliminate_z_ && advance_multipliers_) {
    if (progress.primal < 0.5 * last_primal_) {
      slow_ = 0;
      last_primal_ = progress.primal;
    } else if (++slow_ >= 5 && progress.primal > options_.tolerance) {
      boost_ *= 2;
      slow_ = 0;
      last_primal_ = progress.primal;
    }
  }
  return progress;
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

Progress ProblemSplitting::residuals(double objective) const {
  const Scale scale = function_.scale;
  double primal = 0;
  for (Index i = 0; i < parts_.terms(); ++i) {
    primal = std::max(primal, point_.gaps[i] / (gauge_.gain(i) * scale.point));
  }
  const bool finite = std::isfinite(point_.value) && scale.point < runaway && scale.gradient < runaway;
  return {objective, primal,
          finite ? point_.gradient_norm / scale.gradient : std::numeric_limits<double>::infinity()};
}

Result ProblemSplitting::finish(Summary summary) {
  if (method_.x_step) parts_.require_point(point_.x, "the result of the X-step");
  Result result{.x = std::move(point_.x), .z = {}, .terms = {}, .summary = std::move(summary)};
  for (Split& split : function_.splits()) {
    result.terms.push_back({.z = std::move(split.z), .multiplier = std::move(split.estimate)});
  }
  if (!result.terms.empty()) result.z = result.terms.front().z;
  result.summary.warnings = std::move(warnings_);
  return result;
}

}  // namespace madmm
