#include "problems/modes/momentum.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace madmm {

bool Momentum::carry(Matrix& x, Matrix& v, kernels::Thresholds thresholds, double kept_share) {
  if (anchor_.cols() == 0 || ++calls_ % period != 0 || calls_ <= 0) return false;
  if (calls_ == period) {
    streak_ = 0;
    for_each_tile(v.rows(), v.cols(), [&](Rows rows) { rows_of(anchor_, rows) = rows_of(v, rows); });
    return false;
  }
  if (streak_ == 0 || keeps_direction_) {
    ++streak_;
  } else {
    end_streak(kept_share);
  }
  const double share = streak_ / (streak_ + 3.0);
  for_each_tile(v.rows(), v.cols(), [&](Rows rows) {
    kernels::leap(share, thresholds[rows], rows_of(x, rows), rows_of(v, rows), trail(rows));
  });
  return true;
}

// Short streaks in a row mean that the iterates spiral, and even small leaps would keep them at it.
void Momentum::end_streak(double kept_share) {
  constexpr int long_streak = 4;
  constexpr int most_misses = 8;
  const bool was_long = streak_ >= long_streak;
  streak_ = was_long ? static_cast<int>(kept_share * streak_) : 0;
  misses_ = was_long ? 0 : std::min(misses_ + 1, most_misses);
  if (misses_ > 2) calls_ = -(period << (misses_ - 3));
}

void Momentum::judge(const kernels::DriftSums& drift) {
  constexpr double least_cosine = 0.85;
  keeps_direction_ = drift.product > least_cosine * std::sqrt(drift.displacement * drift.drift);
}

void Momentum::move_into(const Packing& packing, const Windows& next) {
  const auto follow = [&](auto& block, bool is_set) {
    is_set ? packing.move_into(next, block) : block.resize(block.rows(), next.width());
  };
  follow(anchor_, calls_ >= period);
  follow(thrown_, calls_ >= 2 * period);
}

void Momentum::state(const Archive& archive) {
  archive("calls", calls_);
  archive("streak", streak_);
  archive("misses", misses_);
  archive("keeps_direction", keeps_direction_);
  archive.check("misses", misses_ >= 0);
  // Until then the blocks are not set.
  if (calls_ >= period) archive("anchor", anchor_);
  if (calls_ >= 2 * period) archive("thrown", thrown_);
}

}  // namespace madmm
