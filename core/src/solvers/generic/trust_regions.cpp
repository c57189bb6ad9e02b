#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/entrywise.hpp"
#include "solvers/generic/line_search.hpp"
#include "solvers/generic/minimiser.hpp"

namespace madmm {
namespace {

/// Trust regions with the truncated conjugate gradients of Steihaug and Toint. The radius is measured in the
/// norm of the preconditioner's inverse, in which their iterates only grow.
class TrustRegions final : public Minimiser {
 public:
  explicit TrustRegions(Lagrangian& function) : function_(function) {}

  bool step(Point& point) override {
    const Model model = minimise_model(point);
    function_.move(point, step_, 1, next_);
    const double ratio = decrease_from(point) / model.decrease;
    if (ratio > 0.75 && model.length == radius_) radius_ *= 2;
    if (!(ratio > 0.1)) {
      // The model knows nothing of a kink ahead. Searching back along the step lands past the kink, where
      // rejecting it would shrink the radius to the distance left (Nocedal and Yuan).
      const double t = search_line(function_, make_ray(function_, point, step_), 0.5, 0.5, next_).t;
      radius_ = t > 0 ? std::max(t, 0.5) * model.length : 0;
      if (t == 0) return false;
    }
    std::swap(point, next_);
    return true;
  }

  void state(const Archive& archive) override { archive("radius", radius_); }

 private:
  struct Model {
    double decrease = 0;  // That the quadratic model promises for step_.
    double length = 0;
  };

  /// Within the noise the values say nothing, and the mean of the slopes at both ends stands in. It counts
  /// only if the slope did flatten, which it does not under a wrong gradient.
  double decrease_from(const Point& point) const {
    const double decrease = point.value - next_.value;
    if (std::abs(decrease) > function_.noise(point)) return decrease;
    const double before = function_.inner(point.gradient, step_);
    const double after = function_.inner(next_.gradient, step_);
    return after > 0.999 * before ? -(before + after) / 2 : 0;
  }

  double precondition_residual(const Point& point) {
    const double energy = function_.precondition(point, residual_, preconditioned_);
    function_.parts().project(point.x, preconditioned_);
    return energy;
  }

  Model minimise_model(const Point& point) {
    constexpr int most_products = 200;
    set_scaled(step_, 0, point.gradient);
    set_scaled(residual_, 1, point.gradient);
    double energy = precondition_residual(point);
    set_scaled(direction_, -1, preconditioned_);
    // The radius of a first step as long as X.
    const double reach = function_.scale.point * std::sqrt(energy / function_.inner(direction_, direction_));
    radius_ = radius_ > 0 ? std::min(radius_, 10 * reach) : reach / 8;
    // Solving more exactly as the gradient falls gives superlinear convergence.
    const double goal = energy * std::clamp(point.gradient_norm / function_.scale.gradient, 1e-8, 1e-2);

    // Inner products of the step and the direction in the norm of the radius, by their recurrences.
    double step_step = 0;
    double step_direction = 0;
    double direction_direction = energy;
    double decrease = 0;
    for (int products = 0; products < most_products && energy > goal; ++products) {
      function_.hessian(point, direction_, product_);
      const double curvature = function_.inner(direction_, product_);
      const double room = direction_direction * (radius_ * radius_ - step_step);
      const double to_edge =
          (std::sqrt(step_direction * step_direction + room) - step_direction) / direction_direction;
      const double alpha = curvature > 0 ? std::min(energy / curvature, to_edge) : to_edge;
      set_sum(step_, 1, step_, alpha, direction_);
      decrease += alpha * (energy - alpha * curvature / 2);
      if (alpha == to_edge) return {decrease, radius_};
      step_step += alpha * (2 * step_direction + alpha * direction_direction);

      set_sum(residual_, 1, residual_, alpha, product_);
      const double energy_before = std::exchange(energy, precondition_residual(point));
      const double beta = energy / energy_before;
      set_sum(direction_, beta, direction_, -1, preconditioned_);
      step_direction = beta * (step_direction + alpha * direction_direction);
      direction_direction = energy + beta * beta * direction_direction;
    }
    return {decrease, std::sqrt(step_step)};
  }

  Lagrangian& function_;
  double radius_ = 0;  // Zero until it is chosen.
  Matrix step_;
  Matrix residual_;
  Matrix preconditioned_;
  Matrix direction_;
  Matrix product_;
  Point next_;
};

}  // namespace

std::unique_ptr<Minimiser> make_trust_regions(Lagrangian& function) {
  return std::make_unique<TrustRegions>(function);
}

}  // namespace madmm
