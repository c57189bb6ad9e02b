#include "problems/embedding/descent.hpp"

#include <limits>

#include "graph/scaling.hpp"
#include "solvers/loop.hpp"

namespace madmm::embedding {
namespace {

// In the units of PairTerms::work(), each about a tenth of a second. Unlike a time, they are repeatable.
constexpr double trial_budget = 5e7;
constexpr double finish_budget = 2e7;

constexpr int most_trials = 16;
constexpr int trial_iterations = 2000;
constexpr int least_finish_steps = 100;
constexpr int most_finish_steps = 1000;

}  // namespace

Descent::Outcome Descent::run(const Matrix& start, const Options& options, LoopSettings settings) {
  EmbeddingSplitting splitting(terms_, context_, start, run_);
  if (!settings.preparatory) splitting.allow_settling();
  Summary summary = run_madmm(splitting, options, run_, settings);

  const double step_work = splitting.work() / summary.iterations();
  const int steps = static_cast<int>(std::min<double>(finish_budget / step_work, most_finish_steps));
  if (context_.preset == Preset::tuned && summary.converged() && !splitting.is_exact() &&
      splitting.settled_by().empty() && steps >= least_finish_steps) {
    summary.objective = splitting.finish(steps);
  }
  return {splitting.points(), std::move(summary), splitting.settled_by()};
}

Matrix Descent::best_start(const Matrix& start, Random& random) {
  if (context_.preset != Preset::tuned || 2 * trial_iterations * context_.pairs > trial_budget) return start;
  const double work_limit = terms_.work() + trial_budget;
  Options trial_options{.tolerance = context_.options.tolerance,
                        .max_iterations = trial_iterations,
                        .penalty = context_.options.penalty};
  trial_options.callback = [&](const Iteration& /*iteration*/) {
    return terms_.work() < work_limit ? Control::proceed : Control::stop;
  };
  const double spread = centred(start).norm() / std::sqrt(start.size());

  // Less is the same minimum again, and rounding must not choose between its copies.
  const double least_gain = 1e-7 * context_.pairs * context_.units.cost();

  Matrix best = start;
  double lowest = std::numeric_limits<double>::infinity();
  for (int trial = 0; trial < most_trials && terms_.work() < work_limit && lowest > least_gain; ++trial) {
    const double shake = 2 * spread * trial / most_trials;
    Matrix shaken = start + shake * random.normal<Matrix>(start.rows(), start.cols());
    for (const int point : context_.anchored) shaken.row(point) = start.row(point);
    const Summary summary = run(shaken, trial_options, {.preparatory = true}).summary;
    if (summary.stop_reason == StopReason::interrupted) break;
    if (summary.objective < lowest - least_gain) {
      lowest = summary.objective;
      best = shaken;
    }
  }
  return best;
}

}  // namespace madmm::embedding
