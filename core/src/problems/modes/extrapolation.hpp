#pragma once

#include <madmm/matrix.hpp>

#include "base/huge_pages.hpp"
#include "checkpoint/archive.hpp"
#include "kernels/shrink.hpp"
#include "kernels/tiles.hpp"
#include "linalg/float_matrix.hpp"
#include "problems/modes/packing.hpp"
#include "problems/modes/tuning.hpp"

namespace madmm {

/// Speeds up the slow tail of the iteration, in which modes slide along the domain and multipliers creep to
/// their bounds at a nearly constant velocity.
///
/// Extrapolation on every step is unstable, since the iterates also oscillate. So the state V is extrapolated
/// only every few iterations, by Nesterov's share j/(j + 3) of its displacement since the last time, and j
/// restarts when the direction changes (O'Donoghue and Candès, 2015). Unlike Anderson acceleration, this is
/// repelled by saddle points.
class Extrapolation {
 public:
  Extrapolation(Index rows, Index cols)
      : previous_(on_huge_pages<Matrix>(rows, cols)), last_step_(on_huge_pages<FloatMatrix>(rows, cols)) {}

  /// Forgets the past, as is due when V changes its meaning.
  void restart() { calls_ = 0; }

  /// Frees its memory, and extrapolates no more.
  void end() { *this = Extrapolation(0, 0); }

  /// This is called once per iteration. Returns whether V was extrapolated, in which case X has followed by
  /// as much as Z moved. `kept_share` of a long streak survives a change of direction.
  bool apply(Matrix& x, Matrix& v, kernels::Thresholds thresholds, double kept_share);

  bool is_due() const { return calls_ > period && (calls_ + 1) % period == 0; }

  /// Before an extrapolation, the pass that makes V measures the drift of each tile, and the sum over all
  /// goes to test_direction().
  kernels::DriftSums drift(const Matrix& v, Rows rows) {
    return is_due() && streak_ > 0 ? kernels::measure_drift(rows_of(v, rows), history(rows))
                                   : kernels::DriftSums{};
  }
  void test_direction(const kernels::DriftSums& drift);

  /// Follows V into other windows.
  void move_into(const Packing& packing, const Windows& next);

  void state(const Archive& archive);

 private:
  static constexpr int period = tuning::extrapolation_period;

  void end_streak(double kept_share);
  kernels::ExtrapolationHistory history(Rows rows) {
    return {rows_of(previous_, rows), rows_of(last_step_, rows)};
  }

  Matrix previous_;        // This was V before the last extrapolation.
  FloatMatrix last_step_;  // The last extrapolation added this to V.
  int calls_ = 0;          // The count is negative during a pause.
  int streak_ = 0;         // So many extrapolations were made since the direction last changed.
  int short_streaks_ = 0;  // So many streaks in a row were short.
  bool keeps_direction_ = false;
};

}  // namespace madmm
