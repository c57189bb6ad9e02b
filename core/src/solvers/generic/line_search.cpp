#include "solvers/generic/line_search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "linalg/entrywise.hpp"
#include "solvers/generic/tuning.hpp"

namespace madmm {
namespace {

struct Trial {
  double t;
  double value;
  double slope;
};

/// A guess at the minimum between a trial that still descends and one beyond it, away from both.
double interpolate(const Trial& near, const Trial& far, double noise) {
  const double width = far.t - near.t;
  const double rise = far.value - near.value;
  double share = 0.1;
  if (std::isfinite(rise) && std::abs(rise) > 100 * noise) {
    // The minimum of the cubic through both values and slopes.
    const double d1 = near.slope + far.slope - 3 * rise / width;
    const double d2 = std::sqrt(d1 * d1 - near.slope * far.slope);
    share = 1 - (far.slope + d2 - d1) / (far.slope - near.slope + 2 * d2);
  } else if (std::isfinite(rise)) {
    share = near.slope / (near.slope - far.slope);
  }
  if (!(share >= 0 && share <= 1)) share = 0.5;
  return near.t + width * std::clamp(share, near.t == 0 ? 1e-3 : 0.1, 0.9);
}

/// Where the slope, continued linearly, vanishes.
double extrapolate(const Trial& start, const Trial& near) {
  const double factor = near.slope > start.slope ? start.slope / (start.slope - near.slope) : 10;
  return near.t * std::clamp(factor, 1.2, 10.0);
}

}  // namespace

Ray make_ray(Lagrangian& function, const Point& from, const Matrix& direction, Directions others) {
  std::array sums{dot(from.gradient, direction), dot(direction, direction)};
  function.parts().ranks().sum(sums);
  return {from, direction, sums[0], std::sqrt(sums[1]), others};
}

Step search_line(Lagrangian& function, const Ray& ray, double guess, double slope_share, Point& to) {
  if (!(ray.slope < 0)) return {};
  const double noise = function.noise(ray.from);
  const double most_t = tuning::longest_step * function.scale.point / ray.length;
  const Trial start{0, ray.from.value, ray.slope};
  Trial near = start;
  Trial far{std::numeric_limits<double>::infinity(), 0, 0};

  double t = std::min(guess, most_t);
  for (int trials = 0; trials < tuning::most_trials; ++trials) {
    const double slope = function.move(ray.from, ray.direction, t, to, ray.others);
    const Trial trial{t, to.value, slope};
    // Within the noise the values say nothing, and the slopes decide alone (Hager and Zhang).
    const bool lower =
        trial.value <=
        std::min(start.value + tuning::sufficient_decrease * t * start.slope, near.value) + noise;
    if (lower && std::abs(trial.slope) <= -slope_share * start.slope) return {t, trial.slope};
    if (lower && trial.slope < 0) {
      // Far along a curved retraction the slope is only approximate, and may never flatten.
      const bool good_enough = trials >= 4 && std::isfinite(far.t) && trial.value < start.value - 100 * noise;
      if (t == most_t || good_enough) return {t, trial.slope};
      near = trial;
    } else {
      far = trial;
    }
    t = std::isinf(far.t) ? std::min(extrapolate(start, near), most_t) : interpolate(near, far, noise);
    if (far.t * ray.length < 1e-17 * function.scale.point || far.t < 1.01 * near.t) break;
  }
  if (near.value >= start.value - noise) return {};
  function.move(ray.from, ray.direction, near.t, to, ray.others);
  return {near.t, near.slope};
}

double first_guess(const Lagrangian& function, const Ray& ray) {
  const Scale scale = function.scale;
  return tuning::first_step * scale.point * std::min(1.0, ray.from.gradient_norm / scale.dual_force) /
         ray.length;
}

}  // namespace madmm
