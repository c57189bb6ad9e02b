#pragma once

#include <algorithm>
#include <cmath>

// What a pair pays for a fitted distance f that is not the given one, d.

namespace madmm::kernels {

/// The losses of the MADMM loop: |f² − d²|, |f − d| and |log f/d|. A multiplier's bound is the loss's slope
/// over f², which is w, w/f or w/f² but for a constant. It follows f, so the fixed points are stationary.
enum class SharpLoss { squared, plain, relative };

/// It keeps the bounds and the ratios of coincident points finite, in units of a typical distance.
constexpr double least_length = 1e-6;

/// Below this share of the usual distance a bound grows no further, or it would outgrow the X-step's damping.
/// It is then about twenty times the usual one.
constexpr double steepest_length(SharpLoss loss) { return loss == SharpLoss::relative ? 0.22 : 0.05; }

inline double sharp_cost(SharpLoss loss, double fitted, double given, double least = least_length) {
  if (loss == SharpLoss::relative) return std::abs(std::log((fitted + least) / (given + least)));
  return std::abs(fitted - given) * (loss == SharpLoss::squared ? fitted + given : 1);
}

inline double sharp_slope(SharpLoss loss, double fitted) {
  if (loss == SharpLoss::squared) return 1;
  return 1 / ((fitted + least_length) * (loss == SharpLoss::relative ? fitted + least_length : 1));
}

/// A smooth pass adds this to each fitted square, so that coincident points have a distance to divide by.
constexpr double least_square = 1e-200;

/// The standard deviation of a distance.
struct Noise {
  double constant = 1;
  double share = 0;

  double at(double distance) const { return constant + share * distance; }
  /// An error in standard deviations. Taking those midway keeps relative noise from shrinking the map.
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
  /// The least that a pair adds to a preconditioner, as a share of what it would if it fitted.
  static constexpr double least_influence = 0.01;

  Shape shape;
  Noise noise;
  /// Up to this distance a pair is multiplied by its variance, for weights that allow for that already.
  double unstandardised = 0;
};

}  // namespace madmm::kernels
