#pragma once

#include "solvers/generic/lagrangian.hpp"

namespace madmm {

/// A direction at a point.
struct Ray {
  const Point& from;
  const Matrix& direction;
  double slope;       // ⟨gradient, direction⟩.
  double length;      // ‖direction‖, or a bound on it.
  Directions others;  // Each trial takes the slopes along these too.
};

Ray make_ray(Lagrangian& function, const Point& from, const Matrix& direction, Directions others = {});

struct Step {
  double t = 0;      // Zero if no lower point was found.
  double slope = 0;  // The slope at t.
};

/// Searches from t = `guess` for a lower point, left in `to`, where the slope has shrunk to `slope_share`
/// times that at the start: the strong Wolfe conditions.
Step search_line(Lagrangian& function, const Ray& ray, double guess, double slope_share, Point& to);

/// The t of a step of modest length, for a solver that knows nothing yet of the curvature.
double first_guess(const Lagrangian& function, const Ray& ray);

}  // namespace madmm
