#pragma once

#include <madmm/matrix.hpp>

#include "base/huge_pages.hpp"
#include "checkpoint/archive.hpp"
#include "kernels/shrink.hpp"
#include "kernels/tiles.hpp"
#include "linalg/float_matrix.hpp"
#include "problems/modes/packing.hpp"

namespace madmm {

/// Speeds up the slow tail of the iteration, in which modes slide along the domain and multipliers creep to
/// their bounds at a nearly constant velocity.
///
/// Momentum on every step is unstable, since the iterates also spiral. So the state V leaps only every few
/// iterations, by Nesterov's share of its displacement since the last leap, and only while it keeps drifting
/// the way it was thrown. Unlike Anderson's method, this is repelled by saddle points.
class Momentum {
 public:
  Momentum(Index rows, Index cols)
      : anchor_(on_huge_pages<Matrix>(rows, cols)), thrown_(on_huge_pages<FloatMatrix>(rows, cols)) {}

  /// Forgets the past, as is due when V changes its meaning.
  void restart() { calls_ = 0; }

  /// Frees its memory, and leaps no more.
  void end() { *this = Momentum(0, 0); }

  /// Call once per iteration. Returns whether V leapt, in which case X has followed by as much as Z moved.
  /// Of a long streak of leaps, `kept_share` outlives a turn of the drift.
  bool carry(Matrix& x, Matrix& v, kernels::Thresholds thresholds, double kept_share);

  bool is_about_to_leap() const { return calls_ > period && (calls_ + 1) % period == 0; }

  /// Before a leap, the pass that makes V adds up the drift of each tile, and the sum over all decides.
  kernels::DriftSums drift(const Matrix& v, Rows rows) {
    return is_about_to_leap() && streak_ > 0 ? kernels::measure_drift(rows_of(v, rows), trail(rows))
                                             : kernels::DriftSums{};
  }
  void judge(const kernels::DriftSums& drift);

  /// Follows V into other windows.
  void move_into(const Packing& packing, const Windows& next);

  void state(const Archive& archive);

 private:
  static constexpr int period = 4;  // Iterations between leaps.

  void end_streak(double kept_share);
  kernels::Trail trail(Rows rows) { return {rows_of(anchor_, rows), rows_of(thrown_, rows)}; }

  Matrix anchor_;       // V before the last leap.
  FloatMatrix thrown_;  // The last leap.
  int calls_ = 0;       // Negative during a rest.
  int streak_ = 0;      // Leaps since the direction last turned.
  int misses_ = 0;      // Short streaks in a row.
  bool keeps_direction_ = false;
};

}  // namespace madmm
