#pragma once

#include <limits>

#include "solvers/splitting.hpp"

namespace madmm {

/// Tells when an iteration that alternates between X and Z needs a larger ρ.
///
/// Under too small a ρ the iterates cycle, so that a whole window of iterations fails to improve on those
/// before it. A slow descent looks the same but for its dominant dual residual, and a larger ρ would only
/// slow it further.
class CycleDetector {
 public:
  struct Settings {
    int window;  // The iterations of the first window.
    int growth;  // The window grows by this factor whenever a cycle is no lower than the last one.
  };

  explicit CycleDetector(Settings settings);

  /// Call it after each iteration. Returns whether a window has ended in which the iterates cycled.
  bool record(const Progress& now);

  /// Whether the objective was lower on average in the last whole window than in the one before.
  bool descends() const { return descends_; }

  /// Forgets the residuals so far, as they have changed their scale.
  void restart();

  void state(const Archive& archive);

 private:
  static constexpr double none = std::numeric_limits<double>::infinity();

  /// The window that is being filled.
  struct Window {
    int count = 0;
    double least_residual = none;
    double primal_sum = 0;
    double dual_sum = 0;
    double objective_sum = 0;
    double first_objective = 0;
    double last_objective = 0;
    double variation = 0;  // The total variation of the objective.
  };

  bool is_cycle(const Window& stalled) const;

  int growth_;
  int length_;
  double stalled_share_;
  Window window_;
  double least_residual_ = none;  // The least of the earlier windows.
  double last_cycle_ = none;      // The least residual of the last window that cycled.
  double mean_objective_ = none;  // The mean of the last window.
  int stalled_windows_ = 0;       // Those in a row that stalled and did not cycle.
  bool descends_ = false;
};

}  // namespace madmm
