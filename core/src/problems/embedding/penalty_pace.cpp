#include "problems/embedding/penalty_pace.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace madmm::embedding {
namespace {

// Ratios of the imbalance to the change.
constexpr double resting = 0.05;
constexpr double settled = 0.5;
constexpr double swinging = 1.3;
constexpr double travelling = 5;

constexpr double most_rho_noise = 1;
constexpr int longest_window = 1 << 20;

}  // namespace

PenaltyPace::PenaltyPace(double scale) : rho_(3 / scale), least_rho_(1 / scale) {}

// The soft modes of a network are not yet settled, so ρ stays low enough for them to move.
void PenaltyPace::begin_near(double noise) {
  constexpr double most_rise = 20;
  rho_ = std::clamp(most_rho_noise / (2 * noise), rho_, most_rise * rho_);
}

void PenaltyPace::observe(double change, double imbalance, double rho_noise) {
  recent_change_ = recent_change_ / 2 + change;
  recent_imbalance_ = recent_imbalance_ / 2 + imbalance;
  const double before = rho_;
  if (recent_imbalance_ > travelling * recent_change_) {
    if (rho_ > least_rho_) rho_ /= 1.2;
  } else if (recent_imbalance_ < swinging * recent_change_ && rho_noise < most_rho_noise) {
    const double ratio = recent_imbalance_ / recent_change_;
    rho_ *= ratio < resting   ? std::min(3 * resting / ratio, std::clamp(0.1 / rho_noise, 3.0, 10.0))
            : ratio < settled ? 1.5
                              : 1.15;
  } else if (cycles(change, imbalance)) {
    rho_ *= 2;
  }
  if (rho_ != before) window_ = {};
}

void PenaltyPace::adapt_stride(double free_share) {
  // Where the noise is like the distances themselves, ρ stays low and H is too poor a model. Elsewhere the
  // ceiling sinks to 1 within a hundred long strides, so plain MADMM takes over if they do not settle.
  const double ceiling = rho_ < 10 * least_rho_ ? 1 : std::exp2(8 - long_strides_ / 12.0);
  stride_ = std::max(1.0, std::min({1 / free_share, 2 * stride_, ceiling}));
  if (stride_ > 1) ++long_strides_;
}

// Data that is far from Euclidean cycles even at that ρ. The loop's own test misses this, since it sees the
// change divided by ρ times the noise.
bool PenaltyPace::cycles(double change, double imbalance) {
  window_.change += change;
  window_.imbalance += imbalance;
  if (++window_.length < window_length_) return false;
  const double total = window_.change + window_.imbalance;
  const bool stalled = total > 0.95 * window_.total_before && window_.imbalance < 1.5 * window_.change;
  window_ = {.total_before = total};
  if (!stalled) return false;
  // If the last doubling did not help, this is slow progress, which only a longer window can show.
  const double level = total / window_length_;
  if (level > 0.9 * std::exchange(level_at_stall_, level))
    window_length_ = 2 * std::min(window_length_, longest_window);
  return true;
}

void PenaltyPace::state(const Archive& archive) {
  archive("rho", rho_);
  archive("least_rho", least_rho_);
  archive("stride", stride_);
  archive("long_strides", long_strides_);
  archive("recent_change", recent_change_);
  archive("recent_imbalance", recent_imbalance_);
  archive("window_length", window_length_);
  archive("level_at_stall", level_at_stall_);
  const Archive window = archive.part("window");
  window("length", window_.length);
  window("change", window_.change);
  window("imbalance", window_.imbalance);
  window("total_before", window_.total_before);
}

}  // namespace madmm::embedding
