#pragma once

// The Z-step of robust embedding. A pair has the squared distance D, a weight w, the penalty ρc and a
// multiplier λ = ρcU in [−w, w]. With e = yᵢ − yⱼ, shrinkage and the dual update come to
//
//   λ ← clamp(λ + ρc(‖e‖² − D), ±w),
//
// and Z is never stored: the next X-step needs only the forces Σⱼ λe and Σⱼ Δλ e on each point.

namespace madmm::kernels {

/// What a sweep adds up over the pairs.
struct PairSums {
  double cost = 0;    // Σ w |‖e‖² − D|
  double change = 0;  // Σ Δλ² / c
};

}  // namespace madmm::kernels
