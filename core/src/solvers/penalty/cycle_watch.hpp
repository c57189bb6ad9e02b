#pragma once

#include <limits>

namespace madmm {

class Archive;

/// The test by which a PenaltyPace doubles ρ. Under too small a ρ the iterates cycle, so that the
/// residuals of a whole window are hardly lower than those of the one before. Slow descent looks the same but
/// for its dominant dual residual, and a larger ρ would only slow it further.
class CycleWatch {
 public:
  struct Settings {
    int window;              // In iterations, at first.
    double stalled_level;    // A window that keeps this share of the last one's residuals has stalled.
    double most_dual_ratio;  // It is no cycle where the dual residual is this many times the primal one.
  };

  explicit CycleWatch(Settings settings) : settings_(settings), length_(settings.window) {}

  /// Call it after each iteration. Returns whether a window has ended in which the iterates cycled.
  bool record(double primal, double dual);

  /// Forgets the windows so far, as the residuals have changed their scale.
  void restart() { window_ = {}; }

  void state(const Archive& archive);

 private:
  struct Window {
    int count = 0;
    double primal = 0;
    double dual = 0;
    double level_before = std::numeric_limits<double>::infinity();  // The mean residuals of the last one.
  };

  Settings settings_;
  int length_;
  Window window_;
  double level_at_cycle_ = std::numeric_limits<double>::infinity();
};

}  // namespace madmm
