#include "solvers/loop.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <exception>
#include <memory>
#include <optional>

#include "base/collective.hpp"
#include "solvers/checkpointer.hpp"
#include "solvers/penalty_schedule.hpp"

namespace madmm {
namespace {

/// What one rank may ask for alone, as clocks and callbacks differ between ranks.
struct Requests {
  bool out_of_time = false;
  bool interrupted = false;
  bool save = false;
};

/// What the loop hands from one iteration to the next.
struct Course {
  PenaltySchedule schedule;
  double tolerance;  // Under which the last iteration was taken.
  std::vector<Iteration> history{};
  bool stalled = false;

  void state(const Archive& archive) {
    schedule.state(archive.part("penalty"));
    archive("tolerance", tolerance);
    archive("stalled", stalled);
    column(archive, "seconds", &Iteration::seconds);
    column(archive, "objective", &Iteration::objective);
    column(archive, "primal_residual", &Iteration::primal_residual);
    column(archive, "dual_residual", &Iteration::dual_residual);
    column(archive, "rho", &Iteration::rho);
  }

  void column(const Archive& archive, std::string_view name, double Iteration::*member) {
    std::vector<double> values;
    values.reserve(history.size());
    for (const Iteration& iteration : history) values.push_back(iteration.*member);
    archive.list(name, values);
    archive.check(name, !values.empty() && (history.empty() || values.size() == history.size()));
    history.resize(values.size());
    for (int i = 0; i < std::ssize(values); ++i) {
      history[i].number = i + 1;
      history[i].*member = values[i];
    }
  }
};

Requests poll_ranks(const Iteration& iteration, Requests own, const Options& options,
                    const Communicator& ranks) {
  std::exception_ptr failure;
  try {
    if (options.callback && options.callback(iteration) == Control::stop) own.interrupted = true;
  } catch (...) {
    failure = std::current_exception();
  }
  if (options.interrupt != nullptr && *options.interrupt) own.interrupted = true;
  std::array votes{vote(own.out_of_time), vote(own.interrupted), vote(own.save), vote(failure != nullptr)};
  ranks.max(votes);
  if (votes[3] > 0) rethrow_on_all(ranks, failure);
  return {.out_of_time = votes[0] > 0, .interrupted = votes[1] > 0, .save = votes[2] > 0};
}

std::optional<StopReason> reason_to_stop(const Course& course, Requests requests, const Options& options,
                                         int patience) {
  const Iteration& iteration = course.history.back();
  // The objective may be infinite, as it is outside a constraint.
  if (!std::isfinite(iteration.primal_residual + iteration.dual_residual) ||
      std::isnan(iteration.objective)) {
    return StopReason::diverged;
  }
  std::optional<StopReason> reason;
  if (iteration.number >= options.max_iterations) reason = StopReason::iteration_limit;
  if (requests.out_of_time) reason = StopReason::time_limit;
  if (requests.interrupted) reason = StopReason::interrupted;
  if (course.stalled) reason = StopReason::stalled;

  const bool patient = !reason && iteration.number < patience;
  const double goal = patient ? options.tolerance / 10 : options.tolerance;
  return std::max(iteration.primal_residual, iteration.dual_residual) <= goal ? StopReason::converged
                                                                              : reason;
}

}  // namespace

Summary run_madmm(Splitting& splitting, const Options& options, const PhaseClock& clock,
                  const Communicator& ranks, LoopSettings settings) {
  Checkpointer* const checkpoint = settings.checkpoint;
  // Shared with the checkpoint, as work after the loop may save again.
  const auto course = std::make_shared<Course>(Course{PenaltySchedule(options.penalty), options.tolerance});
  std::vector<Iteration>& history = course->history;
  const auto state = [course, &splitting](const Archive& archive) {
    course->state(archive);
    splitting.state(archive.part("iterates"));
  };
  const bool resumed = checkpoint != nullptr && checkpoint->keep(loop_stage, state);
  if (resumed && !splitting.fits_loaded_state())
    checkpoint->refuse("what the parts give at its last iterate");
  const Iteration earlier = resumed ? history.back() : Iteration{};
  history.reserve(std::min(options.max_iterations, Options{}.max_iterations));

  // A splitting takes more care near its tolerance, so a new one is not judged on an old iteration.
  std::optional<StopReason> reason;
  if (resumed && std::exchange(course->tolerance, options.tolerance) == options.tolerance) {
    reason = reason_to_stop(*course, {}, options, settings.patience);
  }
  for (double rho = earlier.rho; !reason;) {
    if (const double next = course->schedule.next(splitting, history); next != rho) {
      rho = next;
      splitting.set_penalty(rho);
    }
    splitting.x_step();
    const Progress progress = splitting.z_step();

    const double seconds = clock.seconds();
    course->stalled = progress.stalled;
    history.push_back({.number = static_cast<int>(history.size()) + 1,
                       .seconds = earlier.seconds + seconds,
                       .objective = progress.objective,
                       .primal_residual = progress.primal,
                       .dual_residual = progress.dual,
                       .rho = rho});
    const Requests own{.out_of_time = seconds >= options.time_limit,
                       .save = checkpoint != nullptr && checkpoint->is_due()};
    const Requests requests = poll_ranks(history.back(), own, options, ranks);
    reason = reason_to_stop(*course, requests, options, settings.patience);
    if (checkpoint != nullptr && (requests.save || reason)) checkpoint->save();
  }
  return {.stop_reason = *reason,
          .objective = history.back().objective,
          .history = history,
          .phases = {},
          .warnings = {},
          .resumed_from_iteration = earlier.number};
}

}  // namespace madmm
