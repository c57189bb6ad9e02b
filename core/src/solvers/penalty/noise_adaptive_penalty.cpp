#include "solvers/penalty/noise_adaptive_penalty.hpp"

#include <algorithm>
#include <cmath>

#include "checkpoint/archive.hpp"

namespace madmm {

using namespace penalty_tuning;

NoiseAdaptivePenalty::NoiseAdaptivePenalty(double scale) : rho_(first_rho / scale), least_rho_(1 / scale) {}

void NoiseAdaptivePenalty::begin_near(double noise) {
  rho_ = std::clamp(most_rho_noise / (2 * noise), rho_, most_first_rise * rho_);
}

void NoiseAdaptivePenalty::record(double primal, double dual, double rho_noise) {
  primal_ = primal_ / 2 + primal;
  dual_ = dual_ / 2 + dual;
  const double before = rho_;
  if (dual_ > travelling_ratio * primal_) {
    if (rho_ > least_rho_) rho_ /= travelling_fall;
  } else if (dual_ < balanced_ratio * primal_ && rho_noise < most_rho_noise) {
    const double ratio = dual_ / primal_;
    const double most_rise = std::clamp(exact_rho_noise / rho_noise, exact_rise, most_exact_rise);
    rho_ *= ratio < exact_ratio     ? std::min(exact_rise * exact_ratio / ratio, most_rise)
            : ratio < settled_ratio ? settled_rise
                                    : balanced_rise;
  } else if (cycles_.record({.primal = primal, .dual = dual})) {
    rho_ *= 2;
  }
  if (rho_ != before) cycles_.restart();
}

void NoiseAdaptivePenalty::adapt_dual_step(double free_share) {
  const double ceiling = rho_ < long_step_rho * least_rho_
                             ? 1
                             : std::exp2(most_step_doublings - long_steps_ / long_steps_per_halving);
  dual_step_ = std::max(1.0, std::min({1 / free_share, 2 * dual_step_, ceiling}));
  if (dual_step_ > 1) ++long_steps_;
}

void NoiseAdaptivePenalty::state(const Archive& archive) {
  archive("rho", rho_);
  archive("least_rho", least_rho_);
  archive("dual_step", dual_step_);
  archive("long_steps", long_steps_);
  archive("primal", primal_);
  archive("dual", dual_);
  cycles_.state(archive.part("cycles"));
}

}  // namespace madmm
