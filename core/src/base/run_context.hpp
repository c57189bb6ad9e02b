#pragma once

#include <atomic>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include <madmm/communicator.hpp>
#include <madmm/error.hpp>
#include <madmm/options.hpp>

#include "base/stopwatch.hpp"

namespace madmm {

/// The context of one call: its clock, its ranks, its progress, and whether it must stop.
///
/// Every long loop asks, at least a few times a second. Work that has a result at every step asks stop(), and
/// ends with what it has. Work that only prepares a result calls check(), which gives it a moment to finish
/// and then throws Stopped. `done` is the share of the current activity that is done, where that is known.
class RunContext {
 public:
  static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

  /// Makes a run that works alone, and is never asked to stop.
  RunContext() = default;
  /// Takes the time limit, the interrupt flag and the callbacks for phases and progress from the options.
  explicit RunContext(const Options& options, const Communicator& ranks = single_process());

  const Communicator& ranks() const { return ranks_; }
  double seconds() const { return clock_.seconds(); }

  /// Ends the current phase and begins the next. `phase` is a key of the summary, such as "refine", and one
  /// that recurs adds up. `activity` is for whoever waits, such as "Refining the maps".
  void begin(std::string_view phase, std::string_view activity);
  /// Ends the current phase, and returns all of them.
  const std::vector<Phase>& end();
  /// Records time that has passed since the last phase ended, as a call with a context of its own reports it.
  const Phase& book(const Phase& phase);

  /// Returns why this rank has been asked to stop, if it has. Any thread may ask, and the answer never turns
  /// back.
  std::optional<StopReason> stop(double done = unknown) const;
  /// Returns the same, but only once the moment of grace is over too.
  std::optional<StopReason> overdue(double done = unknown) const;
  /// Throws Stopped if this rank is overdue. Among several ranks, call it inside fail_together().
  void check(double done = unknown) const;

  /// These do the same for work that communicates. All ranks call them, and get the same answer.
  std::optional<StopReason> stop_together(double done = unknown) const { return agree(stop(done)); }
  void check_together(double done = unknown) const;

 private:
  std::optional<StopReason> agree(std::optional<StopReason> own) const;
  void request(StopReason reason, double deadline) const;

  Stopwatch clock_;
  const Communicator& ranks_ = single_process();
  double time_limit_ = std::numeric_limits<double>::infinity();
  const std::atomic<bool>* interrupt_ = nullptr;
  decltype(Options::phase_callback) on_phase_;
  decltype(Options::progress_callback) on_progress_;
  std::thread::id caller_ = std::this_thread::get_id();

  std::vector<Phase> phases_;
  std::string phase_;  // It is empty between phases.
  std::string activity_;
  double begun_ = 0;

  mutable std::atomic<StopReason> reason_ = StopReason::converged;  // That value stands for none.
  mutable std::atomic<double> deadline_ = std::numeric_limits<double>::infinity();
};

/// Returns the summary of a run that was stopped before it had any result.
Summary summary_without_result(const Stopped& stopped, RunContext& run);

}  // namespace madmm
