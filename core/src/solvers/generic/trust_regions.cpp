#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/conjugate_gradients.hpp"
#include "solvers/generic/line_search.hpp"
#include "solvers/generic/minimiser.hpp"
#include "solvers/generic/tuning.hpp"

namespace madmm {
namespace {

/// Trust regions with the truncated conjugate gradients of Steihaug and Toint. The radius is measured in the
/// norm of the preconditioner's inverse, in which their iterates only grow.
class TrustRegions final : public Minimiser {
 public:
  /// `tolerance` is zero for the plain method.
  TrustRegions(Lagrangian& function, double tolerance) : function_(function), tolerance_(tolerance) {}

  bool step(Point& point) override {
    const Model model = minimise_model(point);
    function_.move(point, cg_.solution, 1, next_);
    const double ratio = decrease_from(point) / model.decrease;
    if (ratio > tuning::expansion_ratio && model.length == radius_) radius_ *= 2;
    if (!(ratio > tuning::acceptance_ratio)) {
      // The model knows nothing of a kink ahead. Searching back along the step lands past the kink, where
      // rejecting it would shrink the radius to the distance left (Nocedal and Yuan).
      const double t = search_line(function_, make_ray(function_, point, cg_.solution), 0.5, 0.5, next_).t;
      radius_ = t > 0 ? std::max(t, 0.5) * model.length : 0;
      if (t == 0) return false;
    }
    std::swap(point, next_);
    return true;
  }

  void shift(Point& point) override { function_.reassemble(point); }
  void rescaled() override { radius_ = 0; }

  void state(const Archive& archive) override { archive("radius", radius_); }

 private:
  struct Model {
    double decrease = 0;  // What the quadratic model promises for the step.
    double length = 0;
  };

  /// Within the noise the values say nothing, and the mean of the slopes at both ends stands in. It counts
  /// only if the slope did flatten, which it does not under a wrong gradient.
  double decrease_from(const Point& point) const {
    const double decrease = point.value - next_.value;
    if (std::abs(decrease) > function_.noise(point)) return decrease;
    const double before = function_.inner(point.gradient, cg_.solution);
    const double after = function_.inner(next_.gradient, cg_.solution);
    return after > 0.999 * before ? -(before + after) / 2 : 0;
  }

  Model minimise_model(const Point& point) {
    const double residual = point.gradient_norm / function_.scale.dual_force;
    // The damping falls with the gradient, as in Li, Fukushima, Qi and Yamashita (2004).
    const double damping =
        std::max(residual, tuning::least_damping) * function_.scale.dual_force / function_.scale.point;
    double goal = 0;
    // Inner products of the step and the direction in the norm of the radius, by their recurrences.
    double step_step = 0;
    double step_direction = 0;
    double direction_direction = 0;
    double last_energy = 1;
    Model model;
    const auto multiply = [&](const Matrix& direction, Matrix& out) {
      function_.hessian(point, direction, out);
      if (tolerance_ > 0) set_sum(out, 1, out, damping, direction);
      return function_.inner(direction, out);
    };
    const auto precondition = [&](const Matrix& v, Matrix& out) {
      const double energy = function_.preconditioner().apply(point, v, out);
      function_.parts().project(point.x, out);
      return energy;
    };
    const auto proceed = [&](int products, double energy) {
      if (products == 0) {
        // The radius of a first step as long as X.
        const double reach =
            function_.scale.point * std::sqrt(energy / function_.inner(cg_.scratch, cg_.scratch));
        radius_ = radius_ > 0 ? std::min(radius_, 10 * reach) : reach / 8;
        // Solving more exactly as the gradient falls gives superlinear convergence.
        const double enough = std::pow(tolerance_ / (3 * residual), 2);
        goal = energy * std::clamp(std::max(residual, enough), tolerance_ > 0 ? 1e-4 : 1e-8, 1e-2);
      }
      const double beta = energy / std::exchange(last_energy, energy);
      step_direction *= beta;
      direction_direction = energy + beta * beta * direction_direction;
      return products < tuning::most_inner_products && energy > goal;
    };
    const auto choose = [&](double energy, double curvature) {
      const double room = direction_direction * (radius_ * radius_ - step_step);
      const double to_edge =
          (std::sqrt(step_direction * step_direction + room) - step_direction) / direction_direction;
      const double alpha = curvature > 0 ? std::min(energy / curvature, to_edge) : to_edge;
      step_step += alpha * (2 * step_direction + alpha * direction_direction);
      step_direction += alpha * direction_direction;
      model.decrease += alpha * (energy - alpha * curvature / 2);
      model.length = alpha == to_edge ? radius_ : std::sqrt(step_step);
      return ConjugateStep{alpha, alpha == to_edge};
    };
    set_scaled(cg_.residual, -1, point.gradient);
    cg_.solve(multiply, precondition, proceed, choose);
    return model;
  }

  Lagrangian& function_;
  double tolerance_;
  double radius_ = 0;  // Zero until it is chosen.
  ConjugateGradients<> cg_;
  Point& next_ = function_.parts().spare();
};

}  // namespace

std::unique_ptr<Minimiser> make_trust_regions(Lagrangian& function) {
  return std::make_unique<TrustRegions>(function, 0);
}

std::unique_ptr<Minimiser> make_newton(Lagrangian& function, double tolerance) {
  return std::make_unique<TrustRegions>(function, tolerance);
}

}  // namespace madmm
