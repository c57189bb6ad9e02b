#include "solvers/penalty/penalty_pace.hpp"

#include <algorithm>
#include <cmath>

namespace madmm {
namespace {

// Ratios of the imbalance to the change.
constexpr double resting = 0.05;
constexpr double settled = 0.5;
constexpr double swinging = 1.3;
constexpr double travelling = 5;

constexpr double most_rho_noise = 1;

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
  } else if (watch_.record(change, imbalance)) {
    rho_ *= 2;
  }
  if (rho_ != before) watch_.restart();
}

void PenaltyPace::adapt_stride(double free_share) {
  // Where the noise is like the distances themselves, ρ stays low and H is too poor a model. Elsewhere the
  // ceiling sinks to 1 within a hundred long strides, so plain MADMM takes over if they do not settle.
  const double ceiling = rho_ < 10 * least_rho_ ? 1 : std::exp2(8 - long_strides_ / 12.0);
  stride_ = std::max(1.0, std::min({1 / free_share, 2 * stride_, ceiling}));
  if (stride_ > 1) ++long_strides_;
}

void PenaltyPace::state(const Archive& archive) {
  archive("rho", rho_);
  archive("least_rho", least_rho_);
  archive("stride", stride_);
  archive("long_strides", long_strides_);
  archive("recent_change", recent_change_);
  archive("recent_imbalance", recent_imbalance_);
  watch_.state(archive.part("watch"));
}

}  // namespace madmm
