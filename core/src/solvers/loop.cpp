#include "solvers/loop.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <exception>
#include <memory>
#include <optional>

#include "base/collective.hpp"
#include "checkpoint/checkpointer.hpp"
#include "solvers/penalty/penalty_schedule.hpp"

namespace madmm {
namespace {

constexpr const char* history_stage = "stable/history";

/// What one rank may ask for alone, as clocks and callbacks differ between ranks.
struct Requests {
  std::optional<StopReason> stop;
  bool save = false;
  bool by_callback = false;
};

/// What the loop hands from one iteration to the next.
struct LoopState {
  PenaltySchedule schedule;
  double tolerance;  // Under which the last iteration was taken.
  std::vector<Iteration> history{};
  int inherited = 0;  // The iterations before a warm start, which another engine took.
  bool stalled = false;
  bool provisional = false;

  std::span<const Iteration> own_history() const { return std::span(history).subspan(inherited); }

  void state(const Archive& archive) {
    schedule.state(archive.part("penalty"));
    archive("tolerance", tolerance);
    archive("stalled", stalled);
    archive("provisional", provisional);
    archive("inherited", inherited);
    archive.check("inherited", inherited >= 0 && inherited < std::ssize(history));
  }

  void history_state(const Archive& archive) {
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

/// Lists the loop in the checkpoint, and loads what that holds. Returns whether the iterates were loaded.
bool keep_loop(const std::shared_ptr<LoopState>& loop, Splitting& splitting, Checkpointer& checkpoint) {
  checkpoint.keep(history_stage, [loop](const Archive& archive) { loop->history_state(archive); });
  loop->inherited = static_cast<int>(loop->history.size());
  checkpoint.add(iterate_stage, [&splitting](const Archive& archive) { splitting.save_stable(archive); });
  const bool loaded = checkpoint.keep(loop_stage, [loop, &splitting](const Archive& archive) {
    loop->state(archive);
    splitting.state(archive.part("iterates"));
  });
  if (loaded && !splitting.fits_loaded_state()) checkpoint.refuse("what the parts give at its last iterate");
  return loaded;
}

Requests poll_ranks(const Iteration& iteration, Requests own, const Options& options,
                    const Communicator& ranks) {
  std::exception_ptr failure;
  try {
    own.by_callback = options.callback && options.callback(iteration) == Control::stop;
  } catch (...) {
    failure = std::current_exception();
  }
  std::array votes{own.stop ? static_cast<double>(*own.stop) : -1, vote(own.save), vote(own.by_callback),
                   vote(failure != nullptr)};
  ranks.max(votes);
  if (votes[3] > 0) rethrow_on_all(ranks, failure);
  return {.stop = votes[0] < 0 ? std::nullopt : std::optional(static_cast<StopReason>(votes[0])),
          .save = votes[1] > 0,
          .by_callback = votes[2] > 0};
}

std::optional<StopReason> reason_to_stop(const LoopState& loop, const Requests& requests,
                                         const Options& options, int patience) {
  const Iteration& iteration = loop.history.back();
  // The objective may be infinite, as it is outside a constraint.
  if (!std::isfinite(iteration.primal_residual + iteration.dual_residual) ||
      std::isnan(iteration.objective)) {
    return StopReason::diverged;
  }
  std::optional<StopReason> reason;
  if (iteration.number >= options.max_iterations) reason = StopReason::iteration_limit;
  if (requests.stop) reason = requests.stop;
  if (requests.by_callback) reason = StopReason::interrupted;
  if (loop.stalled) reason = StopReason::stalled;
  if (loop.provisional) return reason;
  const bool patient = !reason && std::ssize(loop.own_history()) < patience;
  const double goal = patient ? options.tolerance / 10 : options.tolerance;
  return std::max(iteration.primal_residual, iteration.dual_residual) <= goal ? StopReason::converged
                                                                              : reason;
}

}  // namespace

Summary run_madmm(Splitting& splitting, const Options& options, const RunContext& run,
                  LoopSettings settings) {
  Checkpointer* const checkpoint = settings.checkpoint;
  const Communicator& ranks = settings.ranks != nullptr ? *settings.ranks : run.ranks();
  // Shared with the checkpoint, as work after the loop may save again.
  const auto loop =
      std::make_shared<LoopState>(LoopState{PenaltySchedule(options.penalty), options.tolerance});
  std::vector<Iteration>& history = loop->history;
  const bool resumed = checkpoint != nullptr && keep_loop(loop, splitting, *checkpoint);
  const Iteration earlier = history.empty() ? Iteration{} : history.back();
  history.reserve(std::min(options.max_iterations, Options{}.max_iterations));

  // A splitting takes more care near its tolerance, so a new one is not judged on an old iteration.
  std::optional<StopReason> reason;
  if (resumed && std::exchange(loop->tolerance, options.tolerance) == options.tolerance) {
    reason = reason_to_stop(*loop, {}, options, settings.patience);
  }
  for (double rho = resumed ? earlier.rho : 0; !reason;) {
    const PenaltySchedule schedule_before = loop->schedule;
    if (const double next = loop->schedule.next(splitting, loop->own_history()); next != rho) {
      rho = next;
      splitting.set_penalty(rho);
    }
    try {
      splitting.x_step();
    } catch (const Stopped& stopped) {
      if (settings.preparatory || loop->own_history().empty()) throw;
      // The iteration is taken back, so that a resumed run takes it whole.
      loop->schedule = schedule_before;
      splitting.set_penalty(history.back().rho);
      if (checkpoint != nullptr) checkpoint->save();
      reason = stopped.reason();
      break;
    }
    const Progress progress = splitting.z_step();
    loop->stalled = progress.stalled;
    loop->provisional = progress.provisional;
    history.push_back({.number = static_cast<int>(history.size()) + 1,
                       .seconds = earlier.seconds + run.seconds(),
                       .objective = progress.objective,
                       .primal_residual = progress.primal,
                       .dual_residual = progress.dual,
                       .rho = rho});

    const Requests own{.stop = settings.preparatory ? run.overdue() : run.stop(),
                       .save = checkpoint != nullptr && checkpoint->is_due()};
    const Requests requests = poll_ranks(history.back(), own, options, ranks);
    if (settings.preparatory && requests.stop) throw Stopped(*requests.stop);
    reason = reason_to_stop(*loop, requests, options, settings.patience);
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
