#include "solvers/generic/frame_metric.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/dense.hpp"
#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"

namespace madmm {
namespace {

constexpr double uneven_frame = 50;  // Under this ratio of curvatures, the solver's own memory is cheaper.

}  // namespace

FrameMetric::FrameMetric(Parts& parts, std::uint64_t seed) : parts_(parts), seed_(seed) {
  const Shape shape = parts.shape();
  applies_ = dynamic_cast<const Stiefel*>(&*parts.problem().manifold) != nullptr && shape.cols > 1 &&
             parts.all_rows() > shape.cols;
}

Matrix FrameMetric::shared_gram(const Matrix& a, const Matrix& b) const {
  Matrix result = gram(a, b);
  parts_.ranks().sum(entries_of(result));
  return result;
}

Matrix FrameMetric::split_off_turn(const Matrix& x, Matrix& v) const {
  Matrix turn = shared_gram(x, v);
  kernels::multiply_add(x, Matrix(-turn), v);
  return turn;
}

/// ⟨v, ∇²f v⟩ / ⟨v, v⟩.
double FrameMetric::curvature_along(const Point& point, const Matrix& v) {
  constexpr double step = 3e-8;  // The root of the rounding unit.
  const double length = norm(v, parts_.ranks());
  Matrix& neighbour = parts_.spare().x;
  Matrix& change = parts_.spare().cost_gradient;
  parts_.retract(point.x, v, step / length, neighbour);
  parts_.cost(neighbour, change);
  set_sum(change, 1, change, -1, point.cost_gradient);
  return dot(change, v, parts_.ranks()) / (step * length);
}

// Far from a solution the θⱼ are not settled, and the gradient says by how much.
Vector FrameMetric::column_curvatures(const Point& point, const Vector& ritz_values) const {
  constexpr double rounding = 1e-12;
  const double unsettled = point.gradient_norm + rounding * ritz_values.cwiseAbs().maxCoeff();
  return (off_span_ - ritz_values.array()).abs() + stiffness_ + unsettled;
}

double FrameMetric::ritz_spread(const Point& point) const {
  if (!applies_) return 0;
  const Vector values = symmetric_eigenvalues(shared_gram(point.x, point.cost_gradient));
  return values.maxCoeff() - values.minCoeff();
}

void FrameMetric::measure(const Point& point, double stiffness, bool rows_known) {
  active_ = false;
  if (!applies_ || (rows_known && stiffness == 0)) return;
  stiffness_ = stiffness;
  const Matrix multiplier = symmetric_part(shared_gram(point.x, point.cost_gradient));
  const Vector ritz_values = symmetric_eigenvalues(multiplier);
  const double reach =
      rows_known ? ritz_values.maxCoeff() - ritz_values.minCoeff() : ritz_values.cwiseAbs().maxCoeff();
  if (!(reach > uneven_frame * stiffness)) return;

  Matrix& v = parts_.spare().gradient;
  parts_.noise(seed_, v);
  Matrix turn = split_off_turn(point.x, v);
  off_span_ = curvature_along(point, v);
  turn -= turn.transpose().eval();
  kernels::multiply(point.x, turn, v);
  turning_ = std::abs(curvature_along(point, v) - dot(turn, product(turn, multiplier)) / turn.squaredNorm());
  const Vector columns = column_curvatures(point, ritz_values);
  // Without terms, a cost that ignores the turns has no gradient along them.
  turning_ = stiffness > 0 ? turning_ + stiffness : std::max(turning_, columns.minCoeff());
  uneven_columns_ = columns.maxCoeff() > uneven_frame * columns.minCoeff();
  active_ = std::isfinite(off_span_ + turning_) &&
            (rows_known || uneven_columns_ || columns.maxCoeff() > uneven_frame * turning_);
}

void FrameMetric::apply(const Point& point, const Inverse& on_rows, const Matrix& v, Matrix& out) const {
  Matrix& outward = parts_.spare().cost_gradient;
  set_scaled(outward, 1, v);
  const Matrix turn = split_off_turn(point.x, outward);
  if (on_rows) {
    on_rows(outward, out);
    split_off_turn(point.x, out);
  } else {
    const auto [ritz_values, axes] = symmetric_eigenpairs(shared_gram(point.x, point.cost_gradient));
    const Vector inverses = column_curvatures(point, ritz_values).cwiseInverse();
    out.resizeLike(v);
    kernels::multiply(outward, product(axes * inverses.asDiagonal(), axes.transpose()), out);
  }
  kernels::multiply_add(point.x, Matrix((turn - turn.transpose()) / (2 * turning_)), out);
}

void FrameMetric::state(const Archive& archive) {
  archive("active", active_);
  archive("uneven_columns", uneven_columns_);
  archive("stiffness", stiffness_);
  archive("off_span", off_span_);
  archive("turning", turning_);
}

}  // namespace madmm
