#include "solvers/generic/local_search.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <typeinfo>
#include <utility>

#include "linalg/conjugate_gradients.hpp"
#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/groups.hpp"
#include "solvers/generic/minimiser.hpp"
#include "solvers/generic/tuning.hpp"

namespace madmm {
namespace {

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
        const double energy = function.preconditioner().apply(point, residual, out);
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

/// Whether z has zeros, and only in whole rows.
bool selects_rows(const Matrix& z, const Communicator& ranks) {
  std::array counts{static_cast<double>((z.array() == 0).count()),
                    static_cast<double>((z.array() == 0).rowwise().all().count() * z.cols()),
                    static_cast<double>(z.size())};
  ranks.sum(counts);
  return counts[0] == counts[1] && counts[0] > 0 && counts[0] < counts[2];
}

}  // namespace

SaddleEscape::SaddleEscape(Lagrangian& function, double tolerance, std::uint64_t seed, bool given_start,
                           bool warm)
    : function_(function),
      tolerance_(tolerance),
      seed_(seed),
      warm_(warm),
      may_reflect_(!given_start),
      most_products_(given_start && !warm ? tuning::products_after_given_start
                                          : tuning::products_after_random_start) {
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

// The first attempt reflects all the factors with the largest first-order gains, and each later one a single
// factor.
Index SaddleEscape::reflections() const {
  const Index count = may_reflect_ ? std::ssize(squares_) : 0;
  return count <= 1 ? count : count <= tuning::most_single_reflections ? count + 1 : 1;
}

/// A point within the tolerance lies about its square above the minimum, so only more than that is a gain.
double SaddleEscape::least_gain(const Point& point) const {
  const Scale& scale = function_.scale;
  return 10 * (tolerance_ * tolerance_ * scale.dual_force * scale.point + function_.noise(point));
}

bool SaddleEscape::attempt(Point& point) {
  const bool left = std::exchange(probed_, true) ? reflect(point) : leave_saddle(point);
  function_.assemble(point, true);
  probed_ = !left;
  return left;
}

bool SaddleEscape::leave_saddle(Point& point) {
  // A solve that has come back to the height of its last saddle would only go round again.
  const double objective = function_.objective(point).value;
  const double gain = least_gain(point);
  if (!(objective < last_saddle_ - gain)) return false;
  const std::optional<Matrix> found = negative_curvature(function_, point, seed_, most_products_);
  if (!found) return false;
  const Matrix& direction = *found;
  double t = std::copysign(
      tuning::first_escape_step * function_.scale.point / std::sqrt(function_.inner(direction, direction)),
      -function_.inner(direction, point.gradient));
  Point& trial = function_.parts().spare();
  for (int i = 0; i < tuning::escape_trials; ++i, t /= 3) {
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
// gradient off the manifold. So the top eigenpair of sym(XᵀG) gives the best q, and its gain.
bool SaddleEscape::reflect(Point& point) {
  Parts& parts = function_.parts();
  const Matrix gradient = function_.euclidean_gradient(point);
  const auto block = [](auto& matrix, const Factor& factor) {
    const Shape shape = factor.manifold->shape();
    return Matrix::Map(matrix.data() + factor.offset, shape.rows, shape.cols);
  };
  std::vector<Matrix> normals;
  Vector gains(squares_.size());
  for (const Factor& factor : squares_) {
    Matrix multiplier = gram(block(point.x, factor), block(gradient, factor));
    parts.ranks().sum(entries_of(multiplier));
    const auto [values, axes] = symmetric_eigenpairs(multiplier);
    gains[std::ssize(normals)] = values.maxCoeff();
    normals.emplace_back(axes.rightCols(1));
  }
  const double largest = gains.maxCoeff();
  Point trial;
  trial.x = point.x;
  for (Index i = 0; i < gains.size(); ++i) {
    if (next_reflection_ == 0 ? gains[i] < std::min(largest, largest / 2) : i + 1 != next_reflection_)
      continue;
    block(trial.x, squares_[i]) -=
        2 * product(product(block(point.x, squares_[i]), normals[i]), normals[i].transpose());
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
    const double goal = tolerance_ * function_.scale.dual_force;
    for (int step = 0;
         step < tuning::steps_per_reflection && trial.gradient_norm > goal && solver->step(trial);)
      ++step;
    function_.assemble(trial, true);
    better = is_lower(before.mismatch + least_gain(point));
  }
  if (better) std::swap(point, trial);
  if (!better || next_reflection_ > 0 || squares_.size() == 1) ++next_reflection_;
  return better;
}

void SaddleEscape::state(const Archive& archive) {
  archive("warm", warm_);
  archive("may_reflect", may_reflect_);
  archive("most_products", most_products_);
  archive("probed", probed_);
  archive("next_reflection", next_reflection_);
  archive.check("next_reflection", next_reflection_ >= 0);
  archive("last_saddle", last_saddle_);
}

void ColumnExchange::begin() {
  Parts& parts = function_.parts();
  if (!function_.projector().on_frame() || parts.shape().cols == 1) return;
  for (Index i = 0; i < parts.terms(); ++i) {
    if (parts.is_identity(i) && selects_rows(function_.splits()[i].z, parts.ranks()))
      patience_ = tuning::most_failed_exchanges;
  }
}

// The eigenvalues of sym(XᵀG) say what each direction of the frame costs.
Matrix ColumnExchange::with_new_column(const Point& point) const {
  Parts& parts = function_.parts();
  const Index cols = point.x.cols();
  const Index place = (tuning::most_failed_exchanges - patience_) % std::min(tuning::costliest_columns, cols);
  const Matrix axis = symmetric_eigenpairs(point.normal).vectors.col(cols - 1 - place);
  Matrix x = point.x - product(product(point.x, axis), axis.transpose());

  Matrix& noise = parts.spare().x;
  parts.noise(seed_ + attempts_, noise);
  Matrix column = noise.col(0).cwiseProduct(group_dots(x, x, Groups::rows).cwiseSqrt());
  Matrix overlap = gram(x, column);
  parts.ranks().sum(entries_of(overlap));
  column -= product(x, overlap);
  if (const double length = norm(column, parts.ranks()); length > 0)
    x += product(column, axis.transpose() / length);
  parts.place(x);
  return x;
}

void ColumnExchange::attempt(Point& point) {
  const double goal = point.value - tuning::least_exchange_gain * function_.objective(point).mismatch;
  Point trial;
  // The first attempt only settles the point, so that the others have a minimum to beat.
  trial.x = attempts_ == 0 ? point.x : with_new_column(point);
  function_.evaluate_parts(trial);
  function_.assemble(trial, true);
  const auto solver = make_lbfgs(function_);
  const double tolerance = tuning::exchange_tolerance * function_.scale.dual_force;
  for (int step = 0; step < tuning::steps_per_exchange && std::isfinite(trial.value); ++step) {
    if (const auto reason = run_.stop_together()) {
      function_.assemble(trial = point, true);
      throw Stopped(*reason);
    }
    if (trial.gradient_norm <= tolerance || !solver->step(trial)) break;
  }
  const bool better = trial.value < goal;
  if (better) std::swap(point, trial);
  function_.assemble(point, true);
  patience_ = ++attempts_ == tuning::most_exchanges ? 0
              : better                              ? tuning::most_failed_exchanges
                                                    : patience_ - 1;
}

void ColumnExchange::state(const Archive& archive) {
  archive("attempts", attempts_);
  archive("patience", patience_);
  archive.check("patience", patience_ <= tuning::most_failed_exchanges);
}

}  // namespace madmm
