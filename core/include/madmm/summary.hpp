#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <madmm/export.hpp>

namespace madmm {

/// Why a solve ended.
enum class StopReason {
  converged,        ///< Both residuals fell below the tolerance.
  iteration_limit,  ///< Options::max_iterations was reached.
  time_limit,       ///< Options::time_limit was reached.
  interrupted,      ///< The callback or Options::interrupt asked to stop.
  diverged,         ///< The iterates stopped being finite, or could not be made feasible.
  stalled,          ///< No step lowers the objective. A warning gives the likely cause.
};

/// The enumerator's name, such as "iteration_limit".
MADMM_EXPORT std::string_view to_string(StopReason reason);

/// The state after one iteration. The residuals are relative, and so comparable with the tolerance.
struct Iteration {
  int number = 0;              ///< Counted from 1.
  double seconds = 0;          ///< Since the call began, plus those of the history that it resumed.
  double objective = 0;        ///< f(X) + g(AX).
  double primal_residual = 0;  ///< How far AX is from Z.
  double dual_residual = 0;    ///< How far X is from stationary.
  double rho = 0;              ///< The penalty that this iteration used.
};

/// A part of the work, and the wall-clock time that it took.
struct Phase {
  std::string name;
  double seconds = 0;
};

/// Where long work stands.
struct Activity {
  std::string_view description;  ///< For whoever waits, such as "Refining the maps".
  double done = 0;               ///< The share of it, from 0 to 1, or NaN where that is not known.
};

/// How a solve went.
struct Summary {
  StopReason stop_reason = StopReason::iteration_limit;
  double objective = 0;  ///< At the point that is returned.
  std::vector<Iteration> history;
  std::vector<Phase> phases;          ///< Wall-clock time, in the order of the work.
  std::vector<std::string> warnings;  ///< Sentences for the user.
  int resumed_from_iteration = 0;     ///< How much of the history came from a checkpoint.
  /// False if the solve was stopped before it had any iterate. The numbers of the result are then NaN.
  bool has_result = true;

  bool converged() const { return stop_reason == StopReason::converged; }
  int iterations() const { return static_cast<int>(history.size()); }
};

}  // namespace madmm
