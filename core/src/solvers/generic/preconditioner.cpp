#include "solvers/generic/preconditioner.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "kernels/dense.hpp"
#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/groups.hpp"
#include "solvers/generic/diagonal_estimates.hpp"
#include "solvers/generic/scales.hpp"
#include "solvers/generic/tuning.hpp"

namespace madmm {
namespace {

/// The hidden diagonals are estimated at the start, and again after 4, 16, 64, … iterations.
bool is_time_to_estimate(int iterations_done) {
  const auto count = static_cast<unsigned>(iterations_done);
  return count == 0 || (count > 1 && std::has_single_bit(count) && std::countr_zero(count) % 2 == 0);
}

}  // namespace

StiefelPreconditioner::StiefelPreconditioner(Parts& parts, std::uint64_t seed) : parts_(parts), seed_(seed) {
  const Shape shape = parts.shape();
  applies_ = dynamic_cast<const Stiefel*>(&*parts.problem().manifold) != nullptr && shape.cols > 1 &&
             parts.all_rows() > shape.cols;
}

Matrix StiefelPreconditioner::shared_gram(const Matrix& a, const Matrix& b) const {
  Matrix result = gram(a, b);
  parts_.ranks().sum(entries_of(result));
  return result;
}

Matrix StiefelPreconditioner::remove_span_part(const Matrix& x, Matrix& v) const {
  Matrix omega = shared_gram(x, v);
  kernels::multiply_add(x, Matrix(-omega), v);
  return omega;
}

/// ⟨v, ∇²f v⟩ / ⟨v, v⟩.
double StiefelPreconditioner::curvature_along(const Point& point, const Matrix& v) {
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
Vector StiefelPreconditioner::column_curvatures(const Point& point, const Vector& ritz_values) const {
  constexpr double rounding = 1e-12;
  const double unsettled = point.gradient_norm + rounding * ritz_values.cwiseAbs().maxCoeff();
  return (off_span_ - ritz_values.array()).abs() + stiffness_ + unsettled;
}

double StiefelPreconditioner::ritz_spread(const Point& point) const {
  if (!applies_) return 0;
  const Vector values = symmetric_eigenvalues(shared_gram(point.x, point.cost_gradient));
  return values.maxCoeff() - values.minCoeff();
}

void StiefelPreconditioner::measure(const Point& point, double stiffness, bool rows_known) {
  active_ = false;
  if (!applies_ || (rows_known && stiffness == 0)) return;
  stiffness_ = stiffness;
  const Matrix multiplier = symmetric_part(shared_gram(point.x, point.cost_gradient));
  const Vector ritz_values = symmetric_eigenvalues(multiplier);
  const double spread =
      rows_known ? ritz_values.maxCoeff() - ritz_values.minCoeff() : ritz_values.cwiseAbs().maxCoeff();
  if (!(spread > tuning::uneven_frame * stiffness)) return;

  Matrix& v = parts_.spare().gradient;
  parts_.noise(seed_, v);
  Matrix omega = remove_span_part(point.x, v);
  off_span_ = curvature_along(point, v);
  omega -= omega.transpose().eval();
  kernels::multiply(point.x, omega, v);
  in_span_ =
      std::abs(curvature_along(point, v) - dot(omega, product(omega, multiplier)) / omega.squaredNorm());
  const Vector columns = column_curvatures(point, ritz_values);
  // Without terms, a cost that ignores the rotations has no gradient along them.
  in_span_ = stiffness > 0 ? in_span_ + stiffness : std::max(in_span_, columns.minCoeff());
  uneven_columns_ = columns.maxCoeff() > tuning::uneven_frame * columns.minCoeff();
  active_ = std::isfinite(off_span_ + in_span_) &&
            (rows_known || uneven_columns_ || columns.maxCoeff() > tuning::uneven_frame * in_span_);
}

void StiefelPreconditioner::apply(const Point& point, const Inverse& on_rows, const Matrix& v,
                                  Matrix& out) const {
  Matrix& outward = parts_.spare().cost_gradient;
  set_scaled(outward, 1, v);
  const Matrix omega = remove_span_part(point.x, outward);
  if (on_rows) {
    on_rows(outward, out);
    remove_span_part(point.x, out);
  } else {
    const auto [ritz_values, axes] = symmetric_eigenpairs(shared_gram(point.x, point.cost_gradient));
    const Vector inverses = column_curvatures(point, ritz_values).cwiseInverse();
    out.resizeLike(v);
    kernels::multiply(outward, product(axes * inverses.asDiagonal(), axes.transpose()), out);
  }
  kernels::multiply_add(point.x, Matrix((omega - omega.transpose()) / (2 * in_span_)), out);
}

void StiefelPreconditioner::state(const Archive& archive) {
  archive("active", active_);
  archive("uneven_columns", uneven_columns_);
  archive("stiffness", stiffness_);
  archive("off_span", off_span_);
  archive("turning", in_span_);
}

InverseHessian::InverseHessian(Parts& parts, const Preconditioner& given, std::uint64_t seed)
    : parts_(parts), given_(given), seed_(seed), stiefel_(parts, seed), penalties_(parts.terms()) {}

void InverseHessian::make_automatic(const Point& point, bool fixed_size, const RunContext& run) {
  if (given_) return;
  Matrix& noise = parts_.spare().x;
  Matrix& image = parts_.spare().gradient;
  parts_.noise(seed_, noise);
  apply_own(point, noise, image);
  if (max_over(parts_.ranks(), vote(image != noise)) > 0) return;
  explicit_.emplace(parts_, point.x, fixed_size, run);
  diagonals_.setZero(parts_.terms() + 1, point.x.rows());
}

// Each round of the scaling of Bradley and Murray (2011) takes the root of what is left of the spread.
Vector InverseHessian::cost_diagonal(const Matrix& x) {
  Vector diagonal = Vector::Ones(x.rows());
  for (int round = 0;; ++round) {
    const Vector roots = diagonal.cwiseSqrt();
    const Vector response = cost_response(parts_, x, roots.cwiseInverse(), seed_);
    const Spread left = spread_of(response.cwiseQuotient(roots), parts_.ranks());
    if (round == 0 && left.ratio() < tuning::uneven_diagonal) return Vector::Constant(x.rows(), left.typical);
    diagonal = roots.cwiseProduct(response);
    if (left.ratio() < tuning::uneven_diagonal / 3 || round + 1 == tuning::diagonal_rounds) return diagonal;
    const double typical = spread_of(diagonal, parts_.ranks()).typical;
    diagonal = (diagonal.array() > 0).select(diagonal, typical);
  }
}

void InverseHessian::estimate_diagonals(const Point& point) {
  diagonals_.setZero();
  if (!explicit_->holds(ExplicitHessian::cost)) diagonals_.row(0) = cost_diagonal(point.x);
  for (Index i = 0; i < parts_.terms(); ++i) {
    if (explicit_->holds(i)) continue;
    Vector diagonal = Vector::Ones(point.x.rows());
    if (!parts_.is_identity(i)) {
      diagonal = map_diagonal(parts_, i, point.x, seed_);
      const Spread spread = spread_of(diagonal, parts_.ranks());
      if (spread.ratio() < sampling_spread(parts_))
        diagonal = (diagonal.array() > 0).cast<double>() * spread.typical;
    }
    diagonals_.row(i + 1) = diagonal;
  }
}

// Without terms, a singular ∇²f would let its null vector drown the other columns of a frame. A shift by the
// spread of their Ritz values treats all alike. Returns whether that has changed.
bool InverseHessian::update_shift(const Point& point) {
  if (parts_.terms() > 0 || !explicit_->holds(ExplicitHessian::cost)) return false;
  const double spread = stiefel_.ritz_spread(point);
  if (!(spread > tuning::most_shift_change * shift_ || spread < shift_ / tuning::most_shift_change))
    return false;
  shift_ = spread;
  return true;
}

void InverseHessian::assemble() {
  outdated_ = false;
  Vector diagonal = diagonals_.row(0);
  for (Index i = 0; i < parts_.terms(); ++i) diagonal += penalties_[i] * diagonals_.row(i + 1).transpose();
  inverted_ = explicit_->invert(penalties_, diagonal.array() + shift_);
  const Spread spread = inverted_ ? Spread{} : spread_of(diagonal, parts_.ranks());
  uneven_ = spread.ratio() > tuning::uneven_diagonal;
  if (uneven_) inverse_diagonal_ = (diagonal.array() > 0).select(diagonal, spread.typical).cwiseInverse();
}

bool InverseHessian::update(const Point& point, std::span<const double> penalties, double stiffness,
                            int iterations_done) {
  if (!explicit_) {
    std::ranges::copy(penalties, penalties_.begin());
    return false;
  }
  if (outdated_) assemble();
  bool changed = is_time_to_measure(iterations_done) && update_shift(point);
  for (Index i = 0; i < parts_.terms(); ++i) {
    const double ratio = penalties[i] / penalties_[i];
    changed = changed || std::max(ratio, 1 / ratio) > explicit_->most_penalty_change();
  }
  if (is_time_to_estimate(iterations_done)) {
    const Matrix before = diagonals_;
    estimate_diagonals(point);
    changed = changed || iterations_done == 0 || max_over(parts_.ranks(), vote(diagonals_ != before)) > 0;
  }
  const bool had_units = has_units();
  if (changed) {
    std::ranges::copy(penalties, penalties_.begin());
    const bool had_structure = !explicit_->empty();
    assemble();
    if (had_structure && !inverted_) {  // Its parts count as hidden from now on.
      estimate_diagonals(point);
      assemble();
    }
  }
  if (changed || is_time_to_measure(iterations_done)) {
    stiefel_.measure(point, stiffness, inverted_);
    changed = changed || stiefel_.active();
  }
  return (changed && has_units()) || had_units != has_units();
}

void InverseHessian::apply_own(const Point& point, const Matrix& v, Matrix& out) {
  const auto on_rows = [&](const Matrix& in, Matrix& result) {
    if (inverted_) return explicit_->solve(in, result);
    set_scaled(result, 1, in);
    scale_groups(result, inverse_diagonal_, Groups::rows);
  };
  if (stiefel_.active()) {
    const bool by_rows = inverted_ || (uneven_ && !stiefel_.has_uneven_columns());
    return stiefel_.apply(point, by_rows ? on_rows : StiefelPreconditioner::Inverse{}, v, out);
  }
  if (has_units()) return on_rows(v, out);
  set_scaled(out, 1, v);
  if (explicit_ || !use_manifold_metric) return;
  parts_.guard().fill(name(), out, parts_.shape(),
                      [&] { parts_.problem().manifold->precondition(point.x, out); });
}

void InverseHessian::apply_unchecked(const Point& point, const Matrix& v, Matrix& out) {
  if (outdated_) assemble();
  if (!given_) return apply_own(point, v, out);
  const double rho = penalties_.empty() ? 0 : penalties_[0];
  parts_.guard().fill(name(), out, parts_.shape(), [&] { given_(point.x, rho, v, out); });
}

double InverseHessian::apply(const Point& point, const Matrix& v, Matrix& out) {
  apply_unchecked(point, v, out);
  const double energy = dot(v, out, parts_.ranks());
  if (energy > 0) return energy;
  parts_.guard().check();
  const double square = dot(v, v, parts_.ranks());
  // A multigrid cycle is indefinite where its coarse levels miss a deep well of the potential.
  if (inverted_ && energy < 0) {
    set_scaled(out, -energy / square, v);
    return -energy;
  }
  require(!std::isnan(dot(out, out, parts_.ranks())) || !std::isfinite(square), name(), " returned NaN");
  require(!given_ || !(square > 1e-200), name(), " is not positive definite: <v, out> = ", energy);
  return energy;
}

void InverseHessian::state(const Archive& archive) {
  archive("use_manifold", use_manifold_metric);
  archive("penalties", penalties_);
  if (!explicit_) return;
  archive("hidden", diagonals_);
  archive("shift", shift_);
  archive("inverted", inverted_);
  archive("uneven", uneven_);
  stiefel_.state(archive.part("frame"));
  if (!archive.loading()) return;
  outdated_ = true;
  if (!inverted_) explicit_->clear();
}

}  // namespace madmm
