#include "solvers/generic/escape.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <typeinfo>

#include "linalg/conjugate_gradients.hpp"
#include "linalg/dense.hpp"
#include "solvers/generic/minimiser.hpp"

namespace madmm {
namespace {

// Products with the Hessian in a probe. A random start seldom ends at a saddle.
constexpr int products_after_random_start = 12;
constexpr int products_after_given_start = 60;
constexpr int trial_steps = 40;  // After a reflection, before it is judged.
constexpr Index most_single_reflections = 64;

/// A tangent vector along which the Lagrangian curves downwards, if one is found. Conjugate gradients on
/// random noise must meet one before they converge, if there is one (Royer, O'Neill and Wright, 2020).
std::optional<Matrix> negative_curvature(Lagrangian& function, const Point& point, std::uint64_t seed,
                                         int most_products) {
  Parts& parts = function.parts();
  ConjugateGradients<> cg;
  parts.noise(seed, cg.residual);
  const double square = function.inner(cg.residual, cg.residual);
  parts.project(point.x, cg.residual);
  bool found = false;
  if (function.inner(cg.residual, cg.residual) < 1e-20 * square) return {};
  // The noise has a share of about 1 / square in any one direction, and seldom under a thousandth of that.
  const double least_share = 1e-3 / square;
  double goal = 0;
  cg.solve(
      [&](const Matrix& direction, Matrix& out) {
        function.hessian(point, direction, out);
        return function.inner(direction, out);
      },
      [&](const Matrix& residual, Matrix& out) {
        const double energy = function.metric().apply(point, residual, out);
        parts.project(point.x, out);
        return energy;
      },
      [&](int products, double energy) {
        if (products == 0) goal = least_share * energy;
        return products < most_products && energy > goal;
      },
      [&](double energy, double curvature) {
        found = curvature < 0;
        return curvature > 0 ? ConjugateStep{energy / curvature} : ConjugateStep{0, true};
      });
  if (!found) return {};
  return std::move(cg.search);
}

}  // namespace

Escape::Escape(Lagrangian& function, double tolerance, std::uint64_t seed, bool given_start, bool warm)
    : function_(function),
      tolerance_(tolerance),
      seed_(seed),
      warm_(warm),
      may_reflect_(!given_start),
      most_products_(given_start && !warm ? products_after_given_start : products_after_random_start) {
  if (given_start) return;
  for (const Factor& factor : function.parts().factors()) {
    const auto* shared = dynamic_cast<const Shared*>(factor.manifold);
    const Manifold& manifold = shared != nullptr ? shared->whole() : *factor.manifold;
    if (typeid(manifold) != typeid(Stiefel)) continue;
    const Shape shape = manifold.shape();
    const double rows = sum_over(manifold.ranks(), static_cast<double>(shape.rows));
    if (rows == static_cast<double>(shape.cols)) squares_.push_back(factor);
  }
}

// The first attempt reflects all the factors that are pressed hardest, and each later one a single factor.
Index Escape::reflections() const {
  const Index count = may_reflect_ ? std::ssize(squares_) : 0;
  return count <= 1 ? count : count <= most_single_reflections ? count + 1 : 1;
}

/// A point within the tolerance lies about its square above the minimum, so only more than that is a gain.
double Escape::least_gain(const Point& point) const {
  const Scale& scale = function_.scale;
  return 10 * (tolerance_ * tolerance_ * scale.resolution * scale.point + function_.noise(point));
}

bool Escape::attempt(Point& point) {
  const bool left = std::exchange(probed_, true) ? reflect(point) : leave_saddle(point);
  function_.assemble(point, true);
  probed_ = !left;
  return left;
}

bool Escape::leave_saddle(Point& point) {
  constexpr double longest = 0.5;  // Of the steps that are tried, in sizes of X.
  constexpr int trials = 6;
  // A solve that has come back to the height of its last saddle would only go round again.
  const double objective = function_.objective(point).value;
  const double gain = least_gain(point);
  if (!(objective < last_saddle_ - gain)) return false;
  const std::optional<Matrix> found = negative_curvature(function_, point, seed_, most_products_);
  if (!found) return false;
  const Matrix& direction = *found;
  double t = std::copysign(longest * function_.scale.point / std::sqrt(function_.inner(direction, direction)),
                           -function_.inner(direction, point.gradient));
  Point& trial = function_.parts().spare();
  for (int i = 0; i < trials; ++i, t /= 3) {
    function_.move(point, direction, t, trial);
    if (!(trial.value < point.value - gain)) continue;
    // A warm start begins again with a small ρ, which can show a saddle where the problem has none.
    if (!warm_ || function_.objective(trial).value < objective) {
      last_saddle_ = objective;
      std::swap(point, trial);
      return true;
    }
  }
  return false;
}

// Reflecting X along a unit vector q changes the Lagrangian by −2qᵀXᵀGq to first order, where G is its
// gradient off the manifold. So the top eigenpair of sym(XᵀG) gives the best mirror, and how hard the factor
// is pressed.
bool Escape::reflect(Point& point) {
  Parts& parts = function_.parts();
  const Matrix gradient = function_.euclidean_gradient(point);
  const auto block = [](auto& matrix, const Factor& factor) {
    const Shape shape = factor.manifold->shape();
    return Matrix::Map(matrix.data() + factor.offset, shape.rows, shape.cols);
  };
  std::vector<Matrix> mirrors;
  Vector pressures(squares_.size());
  for (const Factor& factor : squares_) {
    Matrix multiplier = gram(block(point.x, factor), block(gradient, factor));
    parts.ranks().sum(entries_of(multiplier));
    const auto [values, axes] = symmetric_eigenpairs(multiplier);
    pressures[std::ssize(mirrors)] = values.maxCoeff();
    mirrors.emplace_back(axes.rightCols(1));
  }
  const double hardest = pressures.maxCoeff();
  Point trial;
  trial.x = point.x;
  for (Index i = 0; i < pressures.size(); ++i) {
    if (next_reflection_ == 0 ? pressures[i] < std::min(hardest, hardest / 2) : i + 1 != next_reflection_)
      continue;
    block(trial.x, squares_[i]) -=
        2 * product(product(block(point.x, squares_[i]), mirrors[i]), mirrors[i].transpose());
  }

  const Objective before = function_.objective(point);
  function_.evaluate_parts(trial);
  function_.assemble(trial, true);
  const auto is_lower = [&](double margin) {
    const Objective after = function_.objective(trial);
    return after.value + after.infeasibility < before.value - margin;
  };
  // Before any step the other factors cancel, so that even a slight gain is sure.
  bool better = std::isfinite(trial.value) && is_lower(function_.noise(point));
  if (!better && std::isfinite(trial.value)) {
    const auto solver = make_lbfgs(function_);
    const double goal = tolerance_ * function_.scale.resolution;
    for (int step = 0; step < trial_steps && trial.gradient_norm > goal && solver->step(trial);) ++step;
    function_.assemble(trial, true);
    better = is_lower(before.mismatch + least_gain(point));
  }
  if (better) std::swap(point, trial);
  if (!better || next_reflection_ > 0 || squares_.size() == 1) ++next_reflection_;
  return better;
}

void Escape::state(const Archive& archive) {
  archive("warm", warm_);
  archive("may_reflect", may_reflect_);
  archive("most_products", most_products_);
  archive("probed", probed_);
  archive("next_reflection", next_reflection_);
  archive.check("next_reflection", next_reflection_ >= 0);
  archive("last_saddle", last_saddle_);
}

}  // namespace madmm
