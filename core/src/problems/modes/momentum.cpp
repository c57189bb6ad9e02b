#include "problems/modes/momentum.hpp"

#include <cmath>

namespace madmm {

bool Momentum::due(const Matrix& v, TileSums& tile_sums) {
  constexpr double least_cosine = 0.85;
  if (++calls_ % period != 0) return false;
  if (calls_ == period) {
    streak_ = 0;
    for_each_tile(v.rows(), v.cols(), [&](Rows rows) { rows_of(anchor_, rows) = rows_of(v, rows); });
    return false;
  }
  if (streak_++ == 0) return true;

  const auto total = tile_sums(v.rows(), v.cols(), 3, [&](Rows rows, std::span<double> sums) {
    const auto displacement = rows_of(v, rows) - rows_of(anchor_, rows);
    const auto drift = displacement - rows_of(thrown_, rows).cast<double>();
    sums[0] += displacement.cwiseProduct(drift).sum();
    sums[1] += displacement.squaredNorm();
    sums[2] += drift.squaredNorm();
  });
  if (!(total[0] > least_cosine * std::sqrt(total[1] * total[2]))) streak_ = 0;
  return true;
}

void Momentum::leap(Rows rows, Matrix& v) {
  const double share = streak_ / (streak_ + 3.0);
  rows_of(thrown_, rows) = (share * (rows_of(v, rows) - rows_of(anchor_, rows))).cast<float>();
  rows_of(anchor_, rows) = rows_of(v, rows);
  rows_of(v, rows) += rows_of(thrown_, rows).cast<double>();
}

void Momentum::state(const Archive& archive) {
  archive("calls", calls_);
  archive("streak", streak_);
  // Until then the blocks are not set.
  if (calls_ >= period) archive("anchor", anchor_);
  if (calls_ >= 2 * period) archive("thrown", thrown_);
}

}  // namespace madmm
