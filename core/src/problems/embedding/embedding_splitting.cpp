#include "problems/embedding/embedding_splitting.hpp"

#include <array>
#include <bit>

#include "problems/embedding/finish.hpp"

namespace madmm::embedding {
namespace {

bool relocates_at(unsigned step) { return step >= tuning::first_relocation && std::has_single_bit(step); }

}  // namespace

EmbeddingSplitting::EmbeddingSplitting(PairTerms& terms, const FitContext& context, Matrix start,
                                       const RunContext& run)
    : terms_(terms),
      context_(context),
      run_(run),
      y_(std::move(start)),
      sweep_(y_.rows(), y_.cols()),
      gauss_newton_(y_.rows(), y_.cols(), context.parameters, context.anchored, run),
      penalty_rule_(mean_fitted_square()),
      errors_(context.sample.pairs().size()),
      start_square_(mean_fitted_square()),
      work_before_(terms.work()) {
  terms_.clear_multipliers();
  if (!context.is_start_fitted) return;
  const double noise = measure_noise();
  penalty_rule_.begin_near(noise);
  began_exact_ = noise < tuning::fine_noise * start_square_;
}

double EmbeddingSplitting::local_scale(Distance pair) const {
  return (terms_.local_scale(pair.a) + terms_.local_scale(pair.b)) / 2;
}

// Unlike the mean of the given squares, that of the fitted ones is safe from wild distances.
double EmbeddingSplitting::mean_fitted_square() const {
  double sum = 0;
  for (const Distance& pair : context_.sample.pairs()) sum += fitted_square(y_, pair) / local_scale(pair);
  return std::max(sum / context_.sample.pairs().size(), 1.0);
}

// Only a ρ that rises fast gets to the last digits, and even that does not in a long chain.
double EmbeddingSplitting::least_noise() const {
  const bool is_fine = context_.options.penalty.rule == Penalty::Rule::automatic &&
                       !(began_exact_ && steps_ > tuning::polishing_steps);
  return start_square_ * std::clamp(tuning::least_residual / context_.options.tolerance,
                                    is_fine ? tuning::fine_noise : tuning::coarse_noise, 1.0);
}

double EmbeddingSplitting::measure_noise() {
  std::transform(
      context_.sample.pairs().begin(), context_.sample.pairs().end(), errors_.begin(), [&](const Pair& pair) {
        const double unit = context_.units.length;
        const double square = fitted_square(y_, pair);
        const double given =
            (pair.lower == pair.upper ? pair.lower : pair.nearest(unit * std::sqrt(square))) / unit;
        return std::abs(square - given * given) / local_scale(pair);
      });
  return context_.sample.typical_error(errors_);
}

void EmbeddingSplitting::take_sweep(double dual_step) {
  terms_.sweep(y_, dual_step * rho_, sweep_);
  for (const int point : context_.anchored) sweep_.forces.row(point).setZero();
  gauss_newton_.factorise(sweep_);
  swept_rho_ = rho_;
}

void EmbeddingSplitting::allow_refinement() {
  if (!context_.parameters.refines) return;
  if (context_.units.loss != Loss::squared) {
    if (context_.options.penalty.rule == Penalty::Rule::automatic) refinement_ = Refinement::quasi_newton;
  } else if (context_.options.tolerance < Options{}.tolerance && y_.size() <= tuning::most_dense_unknowns &&
             context_.anchored.empty() && max_over(context_.ranks, vote(!terms_.is_unmodified())) == 0) {
    refinement_ = Refinement::active_set;
  }
}

std::string_view EmbeddingSplitting::refined_by() const {
  if (refinement_ == Refinement::none || steps_ < first_refinement()) return {};
  return refinement_ == Refinement::active_set ? "active-set finish" : "quasi-Newton finish";
}

void EmbeddingSplitting::refine() {
  const double tolerance = context_.options.tolerance;
  if (refinement_ == Refinement::active_set)
    return refine_active_set(terms_, noise_ / 100, noise_ * tolerance / 10, run_, y_);
  Matrix y = y_;  // A step that is stopped must leave the points as they were.
  QuasiNewtonRefinement(terms_, gauss_newton_, context_.anchored, noise_, run_)
      .refine(tolerance, 3 * steps_, penalty_rule_.dual_step() * rho_, y);
  y_ = std::move(y);
}

void EmbeddingSplitting::x_step() {
  // A refinement takes the place of one X-step. The Z-step then measures its residuals like any other's.
  if (refinement_ != Refinement::none && steps_ + 1 >= first_refinement() &&
      std::has_single_bit(steps_ + 1)) {
    refine();
    move_ = 0;
    ++steps_;
    return;
  }
  if (steps_ == 0) take_sweep(1);
  move_ = gauss_newton_.step(terms_, sweep_, swept_rho_, rho_, y_);
  if (relocates_at(++steps_) && context_.parameters.searches) terms_.relocate(y_);
}

Progress EmbeddingSplitting::z_step() {
  const double dual_step = penalty_rule_.dual_step();
  take_sweep(dual_step);
  std::array measures{sweep_.sums.change, std::max(gauss_newton_.dual_residual(sweep_), rho_ * rho_ * move_),
                      measure_noise()};
  context_.ranks.max(measures);
  const double change = std::sqrt(measures[0] / terms_.squared_bound_norm());
  const double dual_residual = std::sqrt(measures[1] / terms_.squared_bound_norm());
  noise_ = std::max(measures[2], least_noise());
  // Rounded data has errors that count as none and still exceed the tolerance, so ρ must rise to meet them.
  penalty_rule_.record(change, dual_residual,
                       rho_ * std::max(measures[2], context_.options.tolerance * least_noise()));
  if (context_.options.penalty.rule == Penalty::Rule::automatic)
    penalty_rule_.adapt_dual_step(sweep_.free_share);
  return {.objective = sweep_.sums.cost * context_.units.cost(),
          .primal = change / (dual_step * rho_ * noise_),
          .dual = dual_residual};
}

double EmbeddingSplitting::finish(int steps) {
  for (int step = 0; step < steps; ++step) {
    rho_ *= std::pow(tuning::final_penalty_rise, 1.0 / steps);
    gauss_newton_.step(terms_, sweep_, swept_rho_, rho_, y_);
    take_sweep(1);
  }
  return sweep_.sums.cost * context_.units.cost();
}

void EmbeddingSplitting::save_stable(const Archive& archive) { archive("points", y_); }

void EmbeddingSplitting::state(const Archive& archive) {
  archive("y", y_);
  archive("forces", sweep_.forces);
  archive("blocks", sweep_.blocks);
  archive("start_square", start_square_);
  archive("work_before", work_before_);
  archive("noise", noise_);
  archive("rho", rho_);
  archive("swept_rho", swept_rho_);
  archive("steps", steps_);
  archive("began_exact", began_exact_);
  penalty_rule_.state(archive.part("pace"));
  terms_.state(archive.part("terms"));
}

}  // namespace madmm::embedding
