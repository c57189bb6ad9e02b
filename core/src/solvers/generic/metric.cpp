#include "solvers/generic/metric.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "linalg/entrywise.hpp"
#include "linalg/groups.hpp"
#include "solvers/generic/curvature.hpp"
#include "solvers/generic/gauge.hpp"

namespace madmm {
namespace {

constexpr double uneven_diagonal = 30;  // Under this ratio, the noise of the probes would do more harm.
constexpr int learning_rounds = 6;

/// The hidden diagonals are learnt at the start, and again after 4, 16, 64, … iterations.
bool is_time_to_learn(int iterations_done) {
  const auto count = static_cast<unsigned>(iterations_done);
  return count == 0 || (count > 1 && std::has_single_bit(count) && std::countr_zero(count) % 2 == 0);
}

}  // namespace

Metric::Metric(Parts& parts, const Preconditioner& given, std::uint64_t seed)
    : parts_(parts), given_(given), seed_(seed), frame_(parts, seed), penalties_(parts.terms()) {}

void Metric::make_automatic(const Point& point, bool fixed_size, const RunContext& run) {
  if (given_) return;
  Matrix& noise = parts_.spare().x;
  Matrix& turned = parts_.spare().gradient;
  parts_.noise(seed_, noise);
  apply_own(point, noise, turned);
  if (max_over(parts_.ranks(), vote(turned != noise)) > 0) return;
  structure_.emplace(parts_, point.x, fixed_size, run);
  hidden_.setZero(parts_.terms() + 1, point.x.rows());
}

// Each round of the scaling of Bradley and Murray (2011) takes the root of what is left of the spread.
Vector Metric::learn_cost(const Matrix& x) {
  Vector diagonal = Vector::Ones(x.rows());
  for (int round = 0;; ++round) {
    const Vector roots = diagonal.cwiseSqrt();
    const Vector response = cost_response(parts_, x, roots.cwiseInverse(), seed_);
    const Spread left = spread_of(response.cwiseQuotient(roots), parts_.ranks());
    if (round == 0 && left.ratio() < uneven_diagonal) return Vector::Constant(x.rows(), left.typical);
    diagonal = roots.cwiseProduct(response);
    if (left.ratio() < uneven_diagonal / 3 || round + 1 == learning_rounds) return diagonal;
    const double typical = spread_of(diagonal, parts_.ranks()).typical;
    diagonal = (diagonal.array() > 0).select(diagonal, typical);
  }
}

void Metric::learn(const Point& point) {
  hidden_.setZero();
  if (!structure_->holds(Structure::cost)) hidden_.row(0) = learn_cost(point.x);
  for (Index i = 0; i < parts_.terms(); ++i) {
    if (structure_->holds(i)) continue;
    Vector diagonal = Vector::Ones(point.x.rows());
    if (!parts_.is_identity(i)) {
      diagonal = map_diagonal(parts_, i, point.x, seed_);
      const Spread spread = spread_of(diagonal, parts_.ranks());
      if (spread.ratio() < sampling_spread(parts_))
        diagonal = (diagonal.array() > 0).cast<double>() * spread.typical;
    }
    hidden_.row(i + 1) = diagonal;
  }
}

// Without terms, a singular ∇²f would let its null vector drown the other columns of a frame. A shift by the
// spread of their Ritz values treats all alike. Returns whether that has changed.
bool Metric::follow_ritz_values(const Point& point) {
  constexpr double bearable_fall = 10;
  if (parts_.terms() > 0 || !structure_->holds(Structure::cost)) return false;
  const double spread = frame_.ritz_spread(point);
  if (!(spread > bearable_fall * shift_ || spread < shift_ / bearable_fall)) return false;
  shift_ = spread;
  return true;
}

void Metric::assemble() {
  outdated_ = false;
  Vector diagonal = hidden_.row(0);
  for (Index i = 0; i < parts_.terms(); ++i) diagonal += penalties_[i] * hidden_.row(i + 1).transpose();
  inverted_ = structure_->invert(penalties_, diagonal.array() + shift_);
  const Spread spread = inverted_ ? Spread{} : spread_of(diagonal, parts_.ranks());
  uneven_ = spread.ratio() > uneven_diagonal;
  if (uneven_) inverse_diagonal_ = (diagonal.array() > 0).select(diagonal, spread.typical).cwiseInverse();
}

bool Metric::update(const Point& point, std::span<const double> penalties, double stiffness,
                    int iterations_done) {
  if (!structure_) {
    std::ranges::copy(penalties, penalties_.begin());
    return false;
  }
  if (outdated_) assemble();
  bool changed = is_time_to_measure(iterations_done) && follow_ritz_values(point);
  for (Index i = 0; i < parts_.terms(); ++i) {
    const double ratio = penalties[i] / penalties_[i];
    changed = changed || std::max(ratio, 1 / ratio) > structure_->bearable_change();
  }
  if (is_time_to_learn(iterations_done)) {
    const Matrix before = hidden_;
    learn(point);
    changed = changed || iterations_done == 0 || max_over(parts_.ranks(), vote(hidden_ != before)) > 0;
  }
  const bool had_units = has_units();
  if (changed) {
    std::ranges::copy(penalties, penalties_.begin());
    const bool had_structure = !structure_->empty();
    assemble();
    if (had_structure && !inverted_) {  // Its parts count as hidden from now on.
      learn(point);
      assemble();
    }
  }
  if (changed || is_time_to_measure(iterations_done)) {
    frame_.measure(point, stiffness, inverted_);
    changed = changed || frame_.active();
  }
  return (changed && has_units()) || had_units != has_units();
}

void Metric::apply_own(const Point& point, const Matrix& v, Matrix& out) {
  const auto on_rows = [&](const Matrix& in, Matrix& result) {
    if (inverted_) return structure_->solve(in, result);
    set_scaled(result, 1, in);
    scale_groups(result, inverse_diagonal_, Groups::rows);
  };
  if (frame_.active()) {
    const bool by_rows = inverted_ || (uneven_ && !frame_.has_uneven_columns());
    return frame_.apply(point, by_rows ? on_rows : FrameMetric::Inverse{}, v, out);
  }
  if (has_units()) return on_rows(v, out);
  set_scaled(out, 1, v);
  if (structure_ || !use_manifold) return;
  parts_.guard().fill(name(), out, parts_.shape(),
                      [&] { parts_.problem().manifold->precondition(point.x, out); });
}

void Metric::apply_unchecked(const Point& point, const Matrix& v, Matrix& out) {
  if (outdated_) assemble();
  if (!given_) return apply_own(point, v, out);
  const double rho = penalties_.empty() ? 0 : penalties_[0];
  parts_.guard().fill(name(), out, parts_.shape(), [&] { given_(point.x, rho, v, out); });
}

double Metric::apply(const Point& point, const Matrix& v, Matrix& out) {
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

void Metric::state(const Archive& archive) {
  archive("use_manifold", use_manifold);
  archive("penalties", penalties_);
  if (!structure_) return;
  archive("hidden", hidden_);
  archive("shift", shift_);
  archive("inverted", inverted_);
  archive("uneven", uneven_);
  frame_.state(archive.part("frame"));
  if (!archive.loading()) return;
  outdated_ = true;
  if (!inverted_) structure_->clear();
}

}  // namespace madmm
