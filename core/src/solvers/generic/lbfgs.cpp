#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "linalg/entrywise.hpp"
#include "solvers/generic/line_search.hpp"
#include "solvers/generic/minimiser.hpp"

namespace madmm {
namespace {

/// Limited-memory BFGS. Its steps and changes of gradient stay as they were recorded, and only the direction
/// built from them is projected. That descends as surely as transporting them all, at a fraction of the cost.
class Lbfgs final : public Minimiser {
 public:
  explicit Lbfgs(Lagrangian& function) : function_(function), pairs_(memory) {}

  bool step(Point& point) override {
    choose_direction(point);
    const Ray ray{point, direction_, function_.inner(point.gradient, direction_),
                  std::sqrt(function_.inner(direction_, direction_))};
    const double guess = stored_ > 0 ? 1 : first_guess(function_, ray);
    const Step taken =
        ray.slope < 0 ? search_line(function_, ray, guess, stored_ > 0 ? 0.9 : 0.5, next_) : Step{};
    if (taken.t == 0) return std::exchange(stored_, 0) > 0 && step(point);
    remember(point, taken.t);
    std::swap(point, next_);
    return true;
  }

 private:
  static constexpr int memory = 8;

  struct Pair {
    Matrix step;
    Matrix change;         // Of the gradient.
    double curvature = 0;  // ⟨step, change⟩.
    double weight = 0;     // From the first loop of the recursion.
  };

  /// v ← v + a·x, and the inner product of the result with `next` in the same pass.
  double add_and_dot(Matrix& v, double a, const Matrix& x, const Matrix& next) {
    return sum_over(function_.parts().ranks(), sum_entries(v, [&](Entries run) {
                      run(v) += a * run(x);
                      return (run(v) * run(next)).sum();
                    }));
  }

  /// The two-loop recursion, over pairs that are ordered from the newest.
  void choose_direction(const Point& point) {
    set_scaled(residual_, -1, point.gradient);
    if (stored_ == 0) return function_.precondition(point, residual_, direction_);

    double product = function_.inner(pairs_[0].step, residual_);
    for (int i = 0; i < stored_; ++i) {
      Pair& pair = pairs_[i];
      pair.weight = product / pair.curvature;
      product =
          add_and_dot(residual_, -pair.weight, pair.change, i + 1 < stored_ ? pairs_[i + 1].step : residual_);
    }
    function_.precondition(point, residual_, direction_);
    set_scaled(direction_, gain_, direction_);
    product = function_.inner(pairs_[stored_ - 1].change, direction_);
    for (int i = stored_ - 1; i >= 0; --i) {
      const Pair& pair = pairs_[i];
      product = add_and_dot(direction_, pair.weight - product / pair.curvature, pair.step,
                            i > 0 ? pairs_[i - 1].change : direction_);
    }
    function_.parts().project(point.x, direction_);
  }

  void remember(const Point& point, double t) {
    set_sum(residual_, 1, next_.gradient, -1, point.gradient);
    const double curvature = t * function_.inner(direction_, residual_);
    if (!(curvature > 0)) return;

    std::rotate(pairs_.begin(), pairs_.end() - 1, pairs_.end());
    Pair& pair = pairs_[0];
    set_scaled(pair.step, t, direction_);
    pair.change.swap(residual_);
    pair.curvature = curvature;
    // Scaling the preconditioner takes one more call of it, so the user's is scaled only now and then.
    if (stored_ == 0 || !function_.has_preconditioner() || ++steps_ % 8 == 0) {
      function_.precondition(next_, pair.change, direction_);
      gain_ = curvature / function_.inner(pair.change, direction_);
    }
    stored_ = std::min(stored_ + 1, static_cast<int>(pairs_.size()));
  }

  Lagrangian& function_;
  std::vector<Pair> pairs_;
  int stored_ = 0;
  int steps_ = 0;
  double gain_ = 1;
  Matrix residual_;
  Matrix direction_;
  Point next_;
};

}  // namespace

std::unique_ptr<Minimiser> make_lbfgs(Lagrangian& function) { return std::make_unique<Lbfgs>(function); }

}  // namespace madmm
