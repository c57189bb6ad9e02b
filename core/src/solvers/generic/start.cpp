#include "solvers/generic/start.hpp"

#include <cmath>

#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "solvers/generic/equilibration.hpp"
#include "solvers/generic/tuning.hpp"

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
  for (int round = 0; round < tuning::most_shrinks; ++round) {
    set_scaled(smaller, tuning::shrink_ratio, candidate);
    parts.place(smaller);
    const double lower = free_objective(parts, smaller);
    if (std::isfinite(value) && !(value - lower > tuning::least_shrink_gain * std::abs(lower)))
      return x.swap(candidate);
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

Matrix first_point(Parts& parts, const Matrix& given, std::uint64_t seed) {
  Matrix x = parts.given_or_random(given, seed, "the start");
  if (!parts.is_given(given)) shrink_to_data(parts, x);
  return x;
}

}  // namespace

Point start_point(Lagrangian& function, const Start& start, std::uint64_t seed, bool may_equilibrate) {
  Parts& parts = function.parts();
  require_multipliers(parts, start.multipliers);
  Point point;
  point.x = first_point(parts, start.x, seed);
  if (may_equilibrate) equilibrate(parts, point.x, derived_seed(seed, Stream::coordinates));
  if (parts.coordinates().active()) {
    point.x = parts.is_given(start.x) ? parts.coordinates().from_user(point.x) : first_point(parts, {}, seed);
  }
  for (Index i = 0; i < parts.terms() && may_equilibrate; ++i) {
    equilibrate_term(parts, i, point.x, derived_seed(seed, Stream::coordinates));
  }

  function.evaluate_parts(point);
  for (Index i = 0; i < parts.terms(); ++i) {
    Split& split = function.splits()[i];
    split.z = function.image(point, i);
    split.multiplier =
        start.multipliers.empty() ? Matrix::Zero(split.z.rows(), split.z.cols()) : start.multipliers[i];
    parts.term_scales(i).unscale(split.multiplier);
    split.rho = 1;
  }
  function.assemble(point, false);
  function.require_finite(point, "the start; give one in its domain");
  return point;
}

void try_spectral_start(Lagrangian& function, Point& point) {
  Parts& parts = function.parts();
  const bool product = dynamic_cast<const Product*>(&*parts.problem().manifold) != nullptr;
  if (!product || !function.preconditioner().is_sparse_inverse() || point.x.rows() < point.x.cols()) return;
  Matrix basis = point.x;
  Point trial;
  for (int i = 0; i < tuning::inverse_iterations; ++i) {
    function.preconditioner().apply(point, basis, trial.x);
    basis = orthonormal_basis(trial.x);
  }
  // The blocks of the basis may all be rotations, or all reflections.
  for (const double sign : {1, -1}) {
    trial.x = norm(point.x) / norm(basis) * basis;
    trial.x.col(0) *= sign;
    parts.place(trial.x);
    function.evaluate_parts(trial);
    function.assemble(trial, true);
    if (trial.value < point.value) std::swap(point, trial);
  }
  function.assemble(point, true);
}

bool has_fixed_size(Parts& parts, const Matrix& x) {
  Matrix doubled = 2 * x;
  parts.place(doubled);
  return norm(doubled, parts.ranks()) < (1 + 1e-9) * norm(x, parts.ranks());
}

void describe(const Problem& problem, const Options& options, const Method& method, Fingerprint& input) {
  Parts parts(problem);
  const bool eliminate_z =
      method.eliminate_z && !method.x_step && options.penalty.rule == Penalty::Rule::automatic;
  input.add("ranks", parts.ranks().size());
  input.add("terms", static_cast<double>(parts.terms()));
  input.add("columns", static_cast<double>(parts.shape().cols));
  input.add("solver", method.x_step ? -1 : static_cast<int>(method.solver));
  input.add("steps", method.steps);
  input.add("eliminate_z", eliminate_z ? 1 : 0);
  input.add("preconditioner", method.preconditioner ? 1 : 0);
  const auto add = [&](const std::string& name, const Matrix& values) {
    input.add_rounded(concat(name, " on rank ", parts.ranks().rank()),
                      std::span(values.data(), values.size()), Fingerprint::Holder::this_rank);
  };
  const Matrix x = first_point(parts, method.start.x, options.seed);
  add("start", x);
  Matrix image;
  parts.cost(x, image);
  add("cost", image);
  for (Index i = 0; i < parts.terms(); ++i) {
    parts.map(i, x, image);
    add(concat("map ", i), image);
    add(concat("value of term ", i), Matrix::Constant(1, 1, parts.term_value(i, image)));
    parts.prox(i, image, 1);
    add(concat("prox of term ", i), image);
  }
  parts.guard().check();
}

}  // namespace madmm
