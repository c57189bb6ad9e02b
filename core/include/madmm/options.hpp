#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <limits>
#include <string>

#include <madmm/export.hpp>
#include <madmm/summary.hpp>

namespace madmm {

/// How the penalty ρ of the augmented Lagrangian is chosen.
struct Penalty {
  enum class Rule { automatic, fixed, balanced };

  Rule rule = Rule::automatic;
  double rho = 0;  ///< Read by the fixed rule only.

  /// Scaled to the problem, and doubled whenever the residuals cycle.
  static Penalty automatic() { return {}; }
  static Penalty fixed(double value) { return {Rule::fixed, value}; }
  /// Starts like the automatic rule, then keeps the two residuals within a factor of ten of each other.
  static Penalty balanced() { return {Rule::balanced}; }
};

/// What a callback wants the solve to do.
enum class Control { proceed, stop };

/// Where a job starts and how it takes its X-steps. The problem is the same under both.
enum class Preset {
  tuned,  ///< The library's own choices.
  paper,  ///< Those of the MADMM paper: slower, and not sure to converge.
};

/// A file from which a solve that was stopped or killed can go on, to end with the same bits as if it had not
/// been. It is replaced atomically: as time passes, and when the iteration ends for whatever reason.
struct Checkpoint {
  /// Empty for none. All ranks name the same file. One that is not a checkpoint is never replaced.
  std::string file{};
  double every = 60;  ///< Seconds of work between saves. Zero saves at every chance.
  /// Goes on from the file if it exists, and else starts afresh. The tolerance, the limits and the threads
  /// may have changed. A file that is damaged, or of other input or settings, is an InputError and is left
  /// alone.
  bool resume = false;
};

/// Settings of the MADMM loop, common to every solve. Threads are OpenMP's, as the caller has set them.
struct Options {
  double tolerance = 1e-3;  ///< On the relative primal and dual residuals.
  int max_iterations = 10'000;
  double time_limit = std::numeric_limits<double>::infinity();  ///< Seconds since the call began.
  Penalty penalty{};
  std::uint64_t seed = 0;  ///< The same input and seed give the same bits on any number of threads.
  /// Called after each iteration, on the calling thread. When one rank asks to stop, all do.
  std::function<Control(const Iteration&)> callback{};
  /// A flag that a signal handler or another thread may set, on any rank, to stop the solve. Unlike the
  /// callback, it is also heeded in the work before and after the iterations.
  const std::atomic<bool>* interrupt = nullptr;
  Checkpoint checkpoint{};
  /// Called as each phase of the work ends, on the calling thread. It must not throw.
  std::function<void(const Phase&)> phase_callback{};
  /// Called often during all long work, on the calling thread, and may stop it there and then. It must not
  /// throw.
  std::function<Control(const Activity&)> progress_callback{};

  /// Throws an InputError that names the first setting out of range. Every solve calls it.
  MADMM_EXPORT void validate() const;
};

}  // namespace madmm
