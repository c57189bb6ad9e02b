#pragma once

#include <algorithm>
#include <cmath>

// A loss says what a pair pays for a fitted distance f that is not the given one, d.

// In the Z-step of robust embedding, a pair has the squared distance D, a weight w, the penalty ρc and a
// multiplier λ = ρcU in [−w, w]. With e = yᵢ − yⱼ, shrinkage and the dual update come to
//
//   λ ← clamp(λ + ρc(‖e‖² − D), ±w),
//
// and Z is never stored: the next X-step needs only the forces Σⱼ λe and Σⱼ Δλ e on each point.

namespace madmm::kernels {

/// The losses of the MADMM loop: |f² − d²|, |f − d| and |log f/d|. A multiplier's bound is the loss's slope
/// over f², which is w, w/f or w/f² but for a constant. It follows f, so the fixed points are stationary.
enum class NonsmoothLoss { squared, plain, relative };

/// This share of a typical distance keeps the bounds and the ratios of coincident points finite.
constexpr double least_length = 1e-6;

/// Below this share of the usual distance a bound grows no further, or it would outgrow the X-step's damping.
/// It is then about twenty times the usual one.
constexpr double steepest_length(NonsmoothLoss loss) { return loss == NonsmoothLoss::relative ? 0.22 : 0.05; }

inline double nonsmooth_cost(NonsmoothLoss loss, double fitted, double given, double least = least_length) {
  if (loss == NonsmoothLoss::relative) return std::abs(std::log((fitted + least) / (given + least)));
  return std::abs(fitted - given) * (loss == NonsmoothLoss::squared ? fitted + given : 1);
}

inline double nonsmooth_slope(NonsmoothLoss loss, double fitted) {
  if (loss == NonsmoothLoss::squared) return 1;
  return 1 / ((fitted + least_length) * (loss == NonsmoothLoss::relative ? fitted + least_length : 1));
}

/// A smooth pass adds this to each fitted square, so that coincident points have a distance to divide by.
constexpr double least_square = 1e-200;

/// The standard deviation of a distance.
struct Noise {
  double constant = 1;
  double share = 0;

  double at(double distance) const { return constant + share * distance; }
  /// Returns an error in standard deviations. Taking those midway keeps relative noise from shrinking the
  /// map.
  double standardised(double fitted, double given) const {
    return (fitted - given) / at((fitted + given) / 2);
  }
};

/// A smooth function of the standardised error t that is t²/2 near zero. Each shape's width gives it 95% of
/// the efficiency of least squares on normal noise (Holland and Welsch, 1977).
struct SmoothLoss {
  enum class Shape { huber, cauchy, biweight };
  static constexpr double huber_width = 1.345;
  static constexpr double cauchy_width = 2.385;
  static constexpr double biweight_width = 4.685;
  /// A pair adds to a preconditioner at least this share of what it would if it fitted.
  static constexpr double least_influence = 0.01;

  Shape shape;
  Noise noise;
  /// Up to this distance a pair is multiplied by its variance, for weights that allow for that already.
  double unstandardised = 0;
};

/// What a sweep adds up over the pairs.
struct PairSums {
  double cost = 0;    // Σ w |‖e‖² − D|
  double change = 0;  // Σ Δλ² / c
};

}  // namespace madmm::kernels
