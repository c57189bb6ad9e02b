#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/entrywise.hpp"
#include "solvers/generic/line_search.hpp"
#include "solvers/generic/minimiser.hpp"

namespace madmm {
namespace {

/// Preconditioned gradient descent, or conjugate gradients by the rule of Polak and Ribière.
class Descent final : public Minimiser {
 public:
  Descent(Lagrangian& function, bool conjugate) : function_(function), conjugate_(conjugate) {}

  bool step(Point& point) override {
    const double slope = choose_direction(point);
    const Ray ray{point, direction_, slope, std::sqrt(function_.inner(direction_, direction_))};
    const double square = ray.length * ray.length;
    const double guess = curvature_ > 0 ? -slope / (curvature_ * square) : first_guess(function_, ray);
    const Step taken =
        slope < 0 ? search_line(function_, ray, guess, conjugate_ ? 0.3 : 0.7, other_) : Step{};
    if (taken.t == 0) {
      const bool fresh = !continued_ && curvature_ <= 0;
      continued_ = false;
      curvature_ = 0;
      return !fresh && step(point);
    }
    curvature_ = (taken.slope - slope) / (taken.t * square);
    continued_ = conjugate_;
    std::swap(point, other_);
    return true;
  }

  void shifted() override { continued_ = false; }

 private:
  /// Returns the slope along the new direction.
  double choose_direction(const Point& point) {
    function_.precondition(point, point.gradient, steepest_);
    const double energy = function_.inner(point.gradient, steepest_);
    const double energy_before = std::exchange(energy_, energy);
    const double beta =
        continued_ ? (energy - function_.inner(other_.gradient, steepest_)) / energy_before : 0;
    if (beta > 0) {
      function_.parts().project(point.x, direction_);
      set_sum(direction_, beta, direction_, -1, steepest_);
      if (const double slope = function_.inner(point.gradient, direction_); slope < -0.1 * energy)
        return slope;
    }
    set_scaled(direction_, -1, steepest_);
    return -energy;
  }

  Lagrangian& function_;
  bool conjugate_;
  bool continued_ = false;  // Whether other_ is the point before, and direction_ the step from it.
  double energy_ = 0;       // ⟨gradient, preconditioned gradient⟩ there.
  double curvature_ = 0;    // Along that step.
  Matrix steepest_;
  Matrix direction_;
  Point other_;
};

}  // namespace

std::unique_ptr<Minimiser> make_gradient_descent(Lagrangian& function) {
  return std::make_unique<Descent>(function, false);
}

std::unique_ptr<Minimiser> make_conjugate_gradients(Lagrangian& function) {
  return std::make_unique<Descent>(function, true);
}

}  // namespace madmm
