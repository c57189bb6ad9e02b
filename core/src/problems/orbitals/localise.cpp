// The most local mix of given orbitals, as a generic problem on the orthogonal or the unitary matrices.

#include <madmm/orbitals.hpp>

#include <algorithm>
#include <cmath>

#include <madmm/complex.hpp>

#include "base/require.hpp"
#include "hermitian/frames.hpp"
#include "hermitian/operators.hpp"
#include "problems/orbitals/first_rank.hpp"
#include "problems/orbitals/local_mix.hpp"
#include "problems/orbitals/spread.hpp"
#include "problems/orbitals/stages.hpp"
#include "solvers/generic/solve.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

Scalars scalars_of(const Operator& orbitals, const LocaliseSettings& settings) {
  Scalars scalars =
      wider(orbitals.scalars(), wider(settings.overlap.scalars(), settings.second_moment.scalars()));
  for (const Operator& axis : settings.positions) scalars = wider(scalars, axis.scalars());
  return scalars;
}

void validate_localise(const Operator& orbitals, const LocaliseSettings& settings) {
  require_finite(orbitals, "the matrix of the orbitals");
  const Index n = orbitals.rows();
  require(orbitals.cols() >= 1 && orbitals.cols() <= n, "the orbitals are ", n, " x ", orbitals.cols(),
          ", and so cannot be orthonormal. Give a row for each basis function and a column for each orbital");
  require(settings.starts >= 1, "the number of starts must be at least 1, not ", settings.starts);
  require(settings.positions.size() <= 3, "there are at most three matrices of the position, not ",
          settings.positions.size());
  require(settings.second_moment.empty() || !settings.positions.empty(),
          "the matrix of r^2 goes with those of the position");
  const Matrix& points = settings.coordinates;
  if (points.size() == 0) return;
  require(settings.positions.empty(), "give the matrices of the position or coordinates, not both");
  require(points.rows() == n, "the sizes differ: there are coordinates of ", points.rows(),
          " points, and the orbitals have ", n, " rows");
  require(points.cols() <= 3 && points.allFinite(), "each point needs one, two or three finite coordinates");
}

/// Square Stiefel matrices, retracted by a QR factorisation. The polar factor would cost more than all the
/// rest of a step.
class OrthogonalMixes final : public Stiefel {
 public:
  explicit OrthogonalMixes(Index size) : Stiefel(size, size) {}

  void place(Matrix& x) const override { Frames{Field(Scalars::real), {}}.place(x); }

  // The Gram matrix of x + tv is I + t²vᵀv, so its Cholesky factor loses no digits.
  void retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const override {
    out = x + t * v;
    const Matrix columns = out.transpose();
    out = divided_by_cholesky_factor(columns, product(columns, out)).transpose();
  }
};

class Localisation {
 public:
  Localisation(const Operator& orbitals, const LocaliseSettings& settings, const Options& options,
               RunContext& run)
      : settings_(settings),
        options_(options),
        run_(run),
        field_(scalars_of(orbitals, settings)),
        overlap_(settings.overlap.empty() ? Operator()
                                          : checked_overlap(settings.overlap, orbitals.rows(), run)),
        c_(entries_in(field_, orbitals)),
        sc_(adjoint_times(overlap_, c_)),
        checkpoint_(options, run) {
    make_orthonormal();
  }

  LocaliseResult solve() {
    return settings_.positions.empty() && settings_.coordinates.size() == 0 ? least_l1_norm()
                                                                            : least_spread();
  }

 private:
  /// It takes away the rounding of a file, and refuses more.
  void make_orthonormal() {
    constexpr double rounding = 1e-4;
    constexpr double exact = 1e-11;
    const Matrix products = field_.gram(c_, sc_);
    Index i = 0;
    Index j = 0;
    const double defect = field_.moduli(products - field_.identity(products.rows())).maxCoeff(&i, &j);
    if (!(defect <= rounding)) {
      const double size = field_.moduli(products)(i, j);
      refuse("the orbitals are not orthonormal", overlap_.empty() ? "" : " under the overlap", ": ",
             i == j
                 ? concat("column ", i + 1, " has the squared length ", size)
                 : concat("columns ", std::min(i, j) + 1, " and ", std::max(i, j) + 1, " overlap by ", size),
             overlap_.empty() ? ". If their basis is not orthonormal, give its overlap with --overlap"
                              : ". Check that both are in one basis, and that the orbitals are the columns");
    }
    if (defect <= exact) return;
    Frames{field_, overlap_}.normalise(c_);
    sc_ = adjoint_times(overlap_, c_);
  }

  Part<Manifold> mixes() const {
    const Index k = field_.cols(c_);
    return field_.is_complex() ? Part<Manifold>(Unitary(k)) : OrthogonalMixes(k);
  }

  /// From the best of the starts. The orbitals as they were given are one, if they are better than the first.
  Result minimise(const Problem& problem, const Options& options, Method method, const Matrix& first,
                  const std::function<double(const Matrix&)>& objective) {
    const Matrix given = field_.identity(first.rows());
    const double given_objective = objective(given);
    const auto start = [&](int number) {
      if (number > 0) return local_mix(field_, sc_, number, options.seed, run_);
      return given_objective < objective(first) ? given : first;
    };
    checkpoint_.identify("localise", [&](Fingerprint& input) {
      describe("the orbitals", c_, input);
      describe("the overlap", overlap_, input);
      input.add("starts", settings_.starts);
      input.add_rounded("the objective", std::span(&given_objective, 1));
    });
    const bool resumes = checkpoint_.holds(iterate_stage);
    method.start = best_start(problem, options, method, resumes ? 1 : settings_.starts, start, run_);
    if (!resumes && settings_.starts > 1 && run_.stop()) checkpoint_.disable();
    return solve_in_job(problem, options, method, run_, checkpoint_);
  }

  LocaliseResult least_l1_norm() {
    const Matrix even = overlap_root_times(field_, overlap_, c_, run_);
    const auto l1_norms = [&](const Matrix& q) -> Vector {
      return field_.moduli(field_.product(even, q)).colwise().sum();
    };
    const Problem problem = field_.is_complex()
                                ? Problem(mixes(), ZeroCost{}, ComplexL1Norm{}, ComplexMap(as_complex(even)))
                                : Problem(mixes(), ZeroCost{}, L1Norm{}, DenseMap(even));
    // The map has orthonormal columns, so there is no structure for the solver to look for.
    const Method method{
        .preconditioner = [](const Matrix&, double, const Matrix& v, Matrix& out) { out = v; }};
    Result solved = minimise(problem, options_, method, local_mix(field_, even, 0, options_.seed, run_),
                             [&](const Matrix& q) { return l1_norms(q).sum(); });
    const Vector norms = l1_norms(solved.x);
    const std::vector<int> order = ascending_order(norms);
    LocaliseResult result = present(solved, order);
    result.l1_norms = norms(order);
    result.summary.objective = norms.sum();
    return result;
  }

  /// On a grid, the matrix of a function f is the Hermitian part of S diag(f).
  BoysSpread spread_function() const {
    const auto between = [&](const Operator& a, std::string_view name) {
      return field_.hermitian_part(field_.gram(c_, adjoint_times(checked_hermitian(a, c_.rows(), name), c_)));
    };
    const auto on_grid = [&](const Vector& f) {
      return field_.hermitian_part(field_.gram(sc_, f.asDiagonal() * c_));
    };
    std::vector<Matrix> axes;
    axes.reserve(3);
    for (const Operator& axis : settings_.positions)
      axes.push_back(between(axis, concat("the matrix of ", "xyz"[axes.size()])));
    if (!settings_.second_moment.empty())
      return {field_, std::move(axes), between(settings_.second_moment, "the matrix of r^2")};
    if (!axes.empty()) return {field_, std::move(axes), {}};
    const Matrix points = settings_.coordinates.rowwise() - grid_centre();
    for (Index a = 0; a < points.cols(); ++a) axes.push_back(on_grid(points.col(a)));
    return {field_, std::move(axes), on_grid(points.rowwise().squaredNorm())};
  }

  Eigen::RowVectorXd grid_centre() const { return settings_.coordinates.colwise().mean(); }

  LocaliseResult least_spread() {
    BoysSpread spread = spread_function();
    const Problem problem(
        mixes(),
        CostFunction([&](const Matrix& q, Matrix& gradient) { return spread.evaluate(q, gradient); },
                     [&](const Matrix& q, const Matrix& v, Matrix& out) { spread.hessian(q, v, out); }));
    // The solver measures the problem anew after each iteration, which costs as much as a step or two.
    constexpr int steps = 30;
    const Method method{.steps = steps,
                        .preconditioner = [&](const Matrix& q, double, const Matrix& v, Matrix& out) {
                          spread.precondition(q, v, out);
                        }};
    const Matrix first = local_mix(field_, sc_, 0, options_.seed, run_);
    // The solver weighs the gradient against the stiffest turns, which grow with the size of the system. It
    // is the softest, between neighbours, that decide the spread.
    constexpr double softest_share = 0.3;
    constexpr double least_relative_size = 1e-3;
    Options options = options_;
    options.tolerance *= softest_share * std::max(spread.relative_size(first), least_relative_size);
    Result solved =
        minimise(problem, options, method, first, [&](const Matrix& q) { return spread.spreads(q).sum(); });

    const Vector spreads = spread.spreads(solved.x);
    const std::vector<int> order = ascending_order(spreads);
    LocaliseResult result = present(solved, order);
    result.spreads = spreads(order);
    result.centres = spread.centres(solved.x)(order, Eigen::indexing::all);
    if (settings_.coordinates.size() > 0) result.centres.rowwise() += grid_centre();
    result.summary.objective = spreads.sum();
    return result;
  }

  LocaliseResult present(const Result& solved, const std::vector<int>& order) const {
    LocaliseResult result{.summary = solved.summary};
    Matrix modes = arranged(field_, field_.product(c_, solved.x), order);
    if (field_.is_complex()) {
      result.complex_modes = as_complex(modes);
    } else {
      result.modes = std::move(modes);
    }
    return result;
  }

  const LocaliseSettings& settings_;
  const Options& options_;
  RunContext& run_;
  Field field_;
  Operator overlap_;
  Matrix c_;
  Matrix sc_;
  Checkpointer checkpoint_;
};

}  // namespace

LocaliseResult localise(const Operator& orbitals, const LocaliseSettings& settings, const Options& options,
                        const Communicator& ranks) {
  return on_first_rank(ranks, [&] {
    options.validate();
    validate_localise(orbitals, settings);
    RunContext run(options);
    run.begin("start", "Finding a start");
    LocaliseResult result;
    try {
      result = Localisation(orbitals, settings, options, run).solve();
      result.summary.phases = run.end();
    } catch (const Stopped& stopped) {
      if (scalars_of(orbitals, settings) == Scalars::complex) {
        result.complex_modes.setConstant(orbitals.rows(), orbitals.cols(), std::nan(""));
      } else {
        result.modes.setConstant(orbitals.rows(), orbitals.cols(), std::nan(""));
      }
      result.summary = summary_without_result(stopped, run);
    }
    return result;
  });
}

}  // namespace madmm
