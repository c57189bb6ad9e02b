#include "solvers/generic/start.hpp"

#include <cmath>

#include "linalg/entrywise.hpp"

namespace madmm {
namespace {

/// Without the constraints, which a random point does not meet.
double free_objective(Parts& parts, const Matrix& x) {
  Matrix scratch;
  double total = sum_over(parts.ranks(), parts.cost(x, scratch));
  for (Index i = 0; i < parts.terms(); ++i) {
    parts.map(i, x, scratch);
    const double value = sum_over(parts.ranks(), parts.term_value(i, scratch));
    if (!std::isinf(value)) total += value;
  }
  return total;
}

// On an unbounded manifold a random point has no relation to the scale of the data. One that is too small
// grows in a few steps. One that is too large hides the data, and a nonlinear problem then wanders among the
// minima of zero data. So shrink it until the objective levels off, if it ever does.
void shrink_to_data(Parts& parts, Matrix& x) {
  Matrix candidate = x;
  Matrix smaller;
  double value = free_objective(parts, candidate);
  for (int round = 0; round < 40; ++round) {
    set_scaled(smaller, 0.25, candidate);
    parts.place(smaller);
    const double lower = free_objective(parts, smaller);
    if (std::isfinite(value) && !(value - lower > 0.1 * std::abs(lower))) return x.swap(candidate);
    candidate.swap(smaller);
    value = lower;
  }
}

void require_multipliers(Parts& parts, const std::vector<Matrix>& multipliers) {
  parts.guard().call({"the start"}, [&] {
    if (multipliers.empty()) return;
    require(std::ssize(multipliers) == parts.terms(), "it has ", multipliers.size(), " multipliers for ",
            parts.terms(), " terms");
    for (Index i = 0; i < parts.terms(); ++i) {
      require(shape_of(multipliers[i]) == parts.term_shape(i) && multipliers[i].allFinite(), "multiplier ", i,
              " must be a finite matrix of ", parts.term_shape(i));
    }
  });
  parts.guard().check();
}

}  // namespace

Point start_point(Lagrangian& function, const Start& start, std::uint64_t seed) {
  Parts& parts = function.parts();
  require_multipliers(parts, start.multipliers);
  Point point;
  point.x = parts.given_or_random(start.x, seed, "the start");
  if (!parts.is_given(start.x)) shrink_to_data(parts, point.x);

  function.evaluate_parts(point);
  for (Index i = 0; i < parts.terms(); ++i) {
    Split& split = function.splits()[i];
    split.z = function.image(point, i);
    split.multiplier =
        start.multipliers.empty() ? Matrix::Zero(split.z.rows(), split.z.cols()) : start.multipliers[i];
    split.rho = 1;
  }
  function.assemble(point, false);
  function.require_finite(point, "the start; give one in its domain");
  return point;
}

bool has_fixed_size(Parts& parts, const Matrix& x) {
  Matrix doubled = 2 * x;
  parts.place(doubled);
  return norm(doubled, parts.ranks()) < (1 + 1e-9) * norm(x, parts.ranks());
}

}  // namespace madmm
