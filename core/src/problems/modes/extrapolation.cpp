#include "problems/modes/extrapolation.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include "problems/modes/tuning.hpp"

namespace madmm {

bool Extrapolation::apply(Matrix& x, Matrix& v, kernels::Thresholds thresholds, double kept_share) {
  if (previous_.cols() == 0 || ++calls_ % period != 0 || calls_ <= 0) return false;
  if (calls_ == period) {
    streak_ = 0;
    for_each_tile(v.rows(), v.cols(), [&](Rows rows) { rows_of(previous_, rows) = rows_of(v, rows); });
    return false;
  }
  if (streak_ == 0 || keeps_direction_) {
    ++streak_;
  } else {
    end_streak(kept_share);
  }
  const double share = streak_ / (streak_ + 3.0);
  for_each_tile(v.rows(), v.cols(), [&](Rows rows) {
    kernels::extrapolate(share, thresholds[rows], rows_of(x, rows), rows_of(v, rows), history(rows));
  });
  return true;
}

// Even small extrapolations would sustain an oscillation, so repeated short streaks earn a growing pause.
void Extrapolation::end_streak(double kept_share) {
  const bool was_long = streak_ >= tuning::long_streak;
  streak_ = was_long ? static_cast<int>(kept_share * streak_) : 0;
  short_streaks_ = was_long ? 0 : std::min(short_streaks_ + 1, tuning::most_short_streaks);
  if (short_streaks_ >= tuning::short_streaks_before_pause)
    calls_ = -(period << (short_streaks_ - tuning::short_streaks_before_pause));
}

void Extrapolation::test_direction(const kernels::DriftSums& drift) {
  keeps_direction_ = drift.product > tuning::least_drift_cosine * std::sqrt(drift.displacement * drift.drift);
}

void Extrapolation::move_into(const Packing& packing, const Windows& next) {
  const auto move_block = [&](auto& block, bool is_set) {
    is_set ? packing.move_into(next, block) : block.resize(block.rows(), next.width());
  };
  move_block(previous_, calls_ >= period);
  move_block(last_step_, calls_ >= 2 * period);
}

void Extrapolation::state(const Archive& archive) {
  archive("calls", calls_);
  archive("streak", streak_);
  archive("misses", short_streaks_);
  archive("keeps_direction", keeps_direction_);
  archive.check("misses", short_streaks_ >= 0);
  // Each block is set only from that call on.
  if (calls_ >= period) archive("anchor", previous_);
  if (calls_ >= 2 * period) archive("thrown", last_step_);
}

}  // namespace madmm
