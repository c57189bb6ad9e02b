#include <utility>

#include "linalg/entrywise.hpp"
#include "solvers/generic/line_search.hpp"
#include "solvers/generic/minimiser.hpp"
#include "solvers/generic/tuning.hpp"

namespace madmm {
namespace {

/// Preconditioned gradient descent, or conjugate gradients by the rule of Polak and Ribière.
class Descent final : public Minimiser {
 public:
  Descent(Lagrangian& function, bool conjugate) : function_(function), conjugate_(conjugate) {}

  bool step(Point& point) override {
    choose_direction(point);
    const Ray ray = make_ray(function_, point, direction_);
    const double square = ray.length * ray.length;
    const double guess = curvature_ > 0 ? -ray.slope / (curvature_ * square) : first_guess(function_, ray);
    const Step taken = search_line(function_, ray, guess,
                                   conjugate_ ? tuning::conjugate_slope : tuning::steepest_slope, other_);
    if (taken.t == 0) {
      const bool fresh = !continued_ && curvature_ <= 0;
      continued_ = false;
      curvature_ = 0;
      return !fresh && step(point);
    }
    curvature_ = (taken.slope - ray.slope) / (taken.t * square);
    continued_ = conjugate_;
    std::swap(point, other_);
    return true;
  }

  void shift(Point& point) override {
    function_.reassemble(point);
    continued_ = false;
  }

  void rescaled() override { continued_ = false; }

  void state(const Archive& archive) override {
    archive("continued", continued_);
    archive("energy", energy_);
    archive("curvature", curvature_);
    if (!continued_) return;
    const Shape shape = function_.parts().shape();
    direction_.resize(shape.rows, shape.cols);
    other_.gradient.resize(shape.rows, shape.cols);
    archive("direction", direction_);
    archive("gradient_before", other_.gradient);
  }

 private:
  void choose_direction(const Point& point) {
    const double before =
        std::exchange(energy_, function_.preconditioner().apply(point, point.gradient, steepest_));
    const double beta = continued_ ? (energy_ - function_.inner(other_.gradient, steepest_)) / before : 0;
    if (beta > 0 && beta * function_.inner(point.gradient, direction_) < 0.9 * energy_) {
      set_sum(direction_, beta, direction_, -1, steepest_);
    } else {
      set_scaled(direction_, -1, steepest_);
    }
    function_.parts().project(point.x, direction_);
  }

  Lagrangian& function_;
  bool conjugate_;
  bool continued_ = false;  // Whether other_ is the point before, and direction_ the step from it.
  double energy_ = 0;       // ⟨gradient, preconditioned gradient⟩ at the point before.
  double curvature_ = 0;    // The mean curvature along the last step.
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
