#include "solvers/loop.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <exception>
#include <optional>

#include "base/collective.hpp"
#include "solvers/penalty_schedule.hpp"

namespace madmm {
namespace {

/// Stops that one rank may ask for alone, as clocks and callbacks differ between ranks.
struct Requests {
  bool out_of_time;
  bool interrupted;
};

Requests poll_ranks(const Iteration& iteration, const Options& options, const Communicator& ranks) {
  std::exception_ptr failure;
  bool interrupted = false;
  try {
    interrupted = options.callback && options.callback(iteration) == Control::stop;
  } catch (...) {
    failure = std::current_exception();
  }
  const auto vote = [](bool yes) { return yes ? 1.0 : 0.0; };
  std::array votes{vote(iteration.seconds >= options.time_limit), vote(interrupted),
                   vote(failure != nullptr)};
  ranks.max(votes);
  if (votes[2] > 0) rethrow_on_all(ranks, failure);
  return {.out_of_time = votes[0] > 0, .interrupted = votes[1] > 0};
}

std::optional<StopReason> reason_to_stop(const Iteration& iteration, bool stalled, Requests requests,
                                         const Options& options) {
  // The objective may be infinite, as it is outside a constraint.
  if (!std::isfinite(iteration.primal_residual + iteration.dual_residual) ||
      std::isnan(iteration.objective)) {
    return StopReason::diverged;
  }
  if (std::max(iteration.primal_residual, iteration.dual_residual) <= options.tolerance) {
    return StopReason::converged;
  }
  if (stalled) return StopReason::stalled;
  if (requests.interrupted) return StopReason::interrupted;
  if (requests.out_of_time) return StopReason::time_limit;
  if (iteration.number >= options.max_iterations) return StopReason::iteration_limit;
  return std::nullopt;
}

}  // namespace

Summary run_madmm(Splitting& splitting, const Options& options, const PhaseClock& clock,
                  const Communicator& ranks) {
  Summary summary;
  summary.history.reserve(std::min(options.max_iterations, Options{}.max_iterations));
  PenaltySchedule schedule(options.penalty);

  for (double rho = 0;;) {
    if (const double next = schedule.next(splitting, summary.history); next != rho) {
      rho = next;
      splitting.set_penalty(rho);
    }
    splitting.x_step();
    const Progress progress = splitting.z_step();

    summary.history.push_back({.number = summary.iterations() + 1,
                               .seconds = clock.seconds(),
                               .objective = progress.objective,
                               .primal_residual = progress.primal,
                               .dual_residual = progress.dual,
                               .rho = rho});
    const Iteration& iteration = summary.history.back();
    const Requests requests = poll_ranks(iteration, options, ranks);
    if (const auto reason = reason_to_stop(iteration, progress.stalled, requests, options)) {
      summary.stop_reason = *reason;
      summary.objective = iteration.objective;
      summary.history.shrink_to_fit();
      return summary;
    }
  }
}

}  // namespace madmm
