#include "solvers/generic/exchange.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/groups.hpp"
#include "solvers/generic/minimiser.hpp"

namespace madmm {
namespace {

constexpr int failures_in_a_row = 15;
constexpr int most_exchanges = 100;
constexpr Index dearest_columns = 3;  // They take turns.
constexpr int steps_per_exchange = 80;
constexpr double exchange_tolerance = 3e-3;  // On the dual residual.
// A gain under this share of what the smoothing takes off the terms may be the same minimum, better solved.
constexpr double least_exchange_gain = 1e-3;

/// Whether z has zeros, and only in whole rows.
bool selects_rows(const Matrix& z, const Communicator& ranks) {
  std::array counts{static_cast<double>((z.array() == 0).count()),
                    static_cast<double>((z.array() == 0).rowwise().all().count() * z.cols()),
                    static_cast<double>(z.size())};
  ranks.sum(counts);
  return counts[0] == counts[1] && counts[0] > 0 && counts[0] < counts[2];
}

}  // namespace

void Exchange::begin() {
  Parts& parts = function_.parts();
  if (!function_.projector().on_frame() || parts.shape().cols == 1) return;
  for (Index i = 0; i < parts.terms(); ++i) {
    if (parts.is_identity(i) && selects_rows(function_.splits()[i].z, parts.ranks()))
      patience_ = failures_in_a_row;
  }
}

// The eigenvalues of sym(XᵀG) say what each direction of the frame costs.
Matrix Exchange::with_new_column(const Point& point) const {
  Parts& parts = function_.parts();
  const Index cols = point.x.cols();
  const Index place = (failures_in_a_row - patience_) % std::min(dearest_columns, cols);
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

void Exchange::attempt(Point& point) {
  const double goal = point.value - least_exchange_gain * function_.objective(point).mismatch;
  Point trial;
  // The first attempt only settles the point, so that the others have a minimum to beat.
  trial.x = attempts_ == 0 ? point.x : with_new_column(point);
  function_.evaluate_parts(trial);
  function_.assemble(trial, true);
  const auto solver = make_lbfgs(function_);
  const double tolerance = exchange_tolerance * function_.scale.resolution;
  for (int step = 0; step < steps_per_exchange && std::isfinite(trial.value); ++step) {
    if (const auto reason = run_.stop_together()) {
      function_.assemble(trial = point, true);
      throw Stopped(*reason);
    }
    if (trial.gradient_norm <= tolerance || !solver->step(trial)) break;
  }
  const bool better = trial.value < goal;
  if (better) std::swap(point, trial);
  function_.assemble(point, true);
  patience_ = ++attempts_ == most_exchanges ? 0 : better ? failures_in_a_row : patience_ - 1;
}

void Exchange::state(const Archive& archive) {
  archive("attempts", attempts_);
  archive("patience", patience_);
  archive.check("patience", patience_ <= failures_in_a_row);
}

}  // namespace madmm
