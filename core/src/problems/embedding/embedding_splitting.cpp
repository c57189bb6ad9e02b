#include "problems/embedding/embedding_splitting.hpp"

#include <array>
#include <bit>

#include "problems/embedding/active_set.hpp"
#include "problems/embedding/rounded_descent.hpp"

namespace madmm::embedding {
namespace {

// Exact data counts as having this much noise, relative to its squared distances.
constexpr double fine_noise = 1e-7;
constexpr double coarse_noise = 1e-4;

/// Relocation costs several iterations, so it is tried after 16, 32, 64, … of them.
bool relocates_at(unsigned step) { return step >= 16 && std::has_single_bit(step); }

}  // namespace

EmbeddingSplitting::EmbeddingSplitting(PairTerms& terms, const FitContext& context, Matrix start,
                                       const RunContext& run)
    : terms_(terms),
      context_(context),
      run_(run),
      y_(std::move(start)),
      sweep_(y_.rows(), y_.cols()),
      gauss_newton_(y_.rows(), y_.cols(), context.preset, context.anchored, run),
      pace_(mean_fitted_square()),
      errors_(context.sample.pairs().size()),
      start_square_(mean_fitted_square()),
      work_before_(terms.work()) {
  terms_.clear_multipliers();
  if (!context.is_start_fitted) return;
  const double noise = measure_noise();
  pace_.begin_near(noise);
  began_exact_ = noise < fine_noise * start_square_;
}

double EmbeddingSplitting::local_scale(Distance pair) const {
  return (terms_.local_scale(pair.a) + terms_.local_scale(pair.b)) / 2;
}

// Unlike the mean of the given squares, it is safe from wild distances.
double EmbeddingSplitting::mean_fitted_square() const {
  double sum = 0;
  for (const Distance& pair : context_.sample.pairs()) sum += fitted_square(y_, pair) / local_scale(pair);
  return std::max(sum / context_.sample.pairs().size(), 1.0);
}

// Only a ρ that rises fast gets to the last digits. Nor does it in a long chain: what a few steps leave of
// the errors of an exact start lies in soft modes that take minutes.
double EmbeddingSplitting::least_noise() const {
  constexpr unsigned polishing_steps = 8;
  const bool is_fine = context_.options.penalty.rule == Penalty::Rule::automatic &&
                       !(began_exact_ && steps_ > polishing_steps);
  // Tolerance times noise must stay above the rounding errors.
  return start_square_ *
         std::clamp(1e-13 / context_.options.tolerance, is_fine ? fine_noise : coarse_noise, 1.0);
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

void EmbeddingSplitting::take_sweep(double stride) {
  terms_.sweep(y_, stride * rho_, sweep_);
  for (const int point : context_.anchored) sweep_.forces.row(point).setZero();
  gauss_newton_.factorise(sweep_);
  swept_rho_ = rho_;
}

void EmbeddingSplitting::allow_settling() {
  if (context_.preset != Preset::tuned) return;
  if (context_.units.loss != Loss::squared) {
    if (context_.options.penalty.rule == Penalty::Rule::automatic) settling_ = Settling::rounded_descent;
  } else if (context_.options.tolerance < Options{}.tolerance && y_.size() <= most_dense_unknowns &&
             context_.anchored.empty() && max_over(context_.ranks, vote(!terms_.is_plain())) == 0) {
    settling_ = Settling::active_set;
  }
}

std::string_view EmbeddingSplitting::settled_by() const {
  if (settling_ == Settling::none || steps_ < first_settling()) return {};
  return settling_ == Settling::active_set ? "active-set finish" : "quasi-Newton finish";
}

void EmbeddingSplitting::settle() {
  const double tolerance = context_.options.tolerance;
  if (settling_ == Settling::active_set)
    return settle_active_set(terms_, noise_ / 100, noise_ * tolerance / 10, run_, y_);
  Matrix y = y_;  // A step that is stopped must leave the points as they were.
  RoundedDescent(terms_, gauss_newton_, context_.anchored, noise_, run_)
      .settle(tolerance, 3 * steps_, pace_.dual_step() * rho_, y);
  y_ = std::move(y);
}

void EmbeddingSplitting::x_step() {
  // It takes the place of one step. The Z-step then judges it as it would any other.
  if (settling_ != Settling::none && steps_ + 1 >= first_settling() && std::has_single_bit(steps_ + 1)) {
    settle();
    move_ = 0;
    ++steps_;
    return;
  }
  if (steps_ == 0) take_sweep(1);
  move_ = gauss_newton_.step(terms_, sweep_, swept_rho_, rho_, y_);
  if (relocates_at(++steps_) && context_.preset == Preset::tuned) terms_.relocate(y_);
}

Progress EmbeddingSplitting::z_step() {
  const double stride = pace_.dual_step();
  take_sweep(stride);
  std::array measures{sweep_.sums.change, std::max(gauss_newton_.imbalance(sweep_), rho_ * rho_ * move_),
                      measure_noise()};
  context_.ranks.max(measures);
  const double change = std::sqrt(measures[0] / terms_.capacity());
  const double imbalance = std::sqrt(measures[1] / terms_.capacity());
  noise_ = std::max(measures[2], least_noise());
  // Rounded data has errors that count as none and still exceed the tolerance, so ρ must rise to meet them.
  pace_.record(change, imbalance, rho_ * std::max(measures[2], context_.options.tolerance * least_noise()));
  if (context_.options.penalty.rule == Penalty::Rule::automatic) pace_.adapt_dual_step(sweep_.free_share);
  return {.objective = sweep_.sums.cost * context_.units.cost(),
          .primal = change / (stride * rho_ * noise_),
          .dual = imbalance};
}

double EmbeddingSplitting::finish(int steps) {
  for (int step = 0; step < steps; ++step) {
    rho_ *= std::pow(1e3, 1.0 / steps);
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
  pace_.state(archive.part("pace"));
  terms_.state(archive.part("terms"));
}

}  // namespace madmm::embedding
