#include "base/run_context.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/collective.hpp"

namespace madmm {
namespace {

// A short start is better finished than broken off, so that a small problem always gets a result.
constexpr double seconds_of_grace = 0.5;

}  // namespace

Stopped::Stopped(StopReason reason)
    : std::runtime_error(reason == StopReason::time_limit ? "the time ran out" : "it was interrupted"),
      reason_(reason) {}

// What is exported here is for madmm::io, and no part of the API.
MADMM_EXPORT RunContext::RunContext(const Options& options, const Communicator& ranks)
    : ranks_(ranks),
      time_limit_(options.time_limit),
      interrupt_(options.interrupt),
      on_phase_(options.phase_callback),
      on_progress_(options.progress_callback) {}

MADMM_EXPORT void RunContext::begin(std::string_view phase, std::string_view activity) {
  if (phase != phase_) end();
  phase_ = phase;
  activity_ = activity;
  stop();  // This tells the callback.
}

const std::vector<Phase>& RunContext::end() {
  if (phase_.empty()) return phases_;
  const Phase& ended = book({std::exchange(phase_, {}), seconds() - begun_});
  if (on_phase_) on_phase_(ended);
  return phases_;
}

const Phase& RunContext::book(const Phase& phase) {
  auto same =
      std::find_if(phases_.begin(), phases_.end(), [&](const Phase& p) { return p.name == phase.name; });
  if (same == phases_.end()) same = phases_.insert(same, {phase.name, 0});
  same->seconds += phase.seconds;
  begun_ += phase.seconds;
  return *same;
}

// The first reason stands, and the earliest deadline.
void RunContext::request(StopReason reason, double deadline) const {
  StopReason none = StopReason::converged;
  reason_.compare_exchange_strong(none, reason);
  if (deadline < deadline_) deadline_ = deadline;
}

std::optional<StopReason> RunContext::stop(double done) const {
  if (on_progress_ && std::this_thread::get_id() == caller_ &&
      on_progress_({activity_, done}) == Control::stop) {
    request(StopReason::interrupted, 0);
  }
  const double now = seconds();
  if (interrupt_ != nullptr && *interrupt_) request(StopReason::interrupted, now + seconds_of_grace);
  if (now >= time_limit_) request(StopReason::time_limit, time_limit_ + seconds_of_grace);
  const StopReason reason = reason_;
  return reason == StopReason::converged ? std::nullopt : std::optional(reason);
}

std::optional<StopReason> RunContext::overdue(double done) const {
  const std::optional<StopReason> reason = stop(done);
  return seconds() >= deadline_ ? reason : std::nullopt;
}

MADMM_EXPORT void RunContext::check(double done) const {
  if (const auto reason = overdue(done)) throw Stopped(*reason);
}

void RunContext::check_together(double done) const {
  if (const auto reason = agree(overdue(done))) throw Stopped(*reason);
}

// An interrupt comes after the time limit among the reasons, and so outranks it.
std::optional<StopReason> RunContext::agree(std::optional<StopReason> own) const {
  const double highest = max_over(ranks_, own ? static_cast<int>(*own) : -1);
  return highest < 0 ? std::nullopt : std::optional(static_cast<StopReason>(highest));
}

Summary summary_without_result(const Stopped& stopped, RunContext& run) {
  return {.stop_reason = stopped.reason(),
          .objective = std::nan(""),
          .history = {},
          .phases = run.end(),
          .warnings = {std::string("There is no result, as ") + stopped.what() + " before the first one."},
          .has_result = false};
}

}  // namespace madmm
