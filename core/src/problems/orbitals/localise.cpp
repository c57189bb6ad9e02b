// The most local mix CQ of given orbitals C is stated as a generic problem on the orthogonal or the unitary
// matrices Q. It minimises either the L1 norm or the spread.

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <madmm/complex.hpp>
#include <madmm/orbitals.hpp>

#include "base/require.hpp"
#include "hermitian/field.hpp"
#include "hermitian/frames.hpp"
#include "hermitian/operators.hpp"
#include "problems/orbitals/shared_steps.hpp"
#include "problems/orbitals/tuning.hpp"
#include "solvers/generic/solve.hpp"
#include "solvers/loop.hpp"

namespace madmm {
namespace {

/// The spread of Foster and Boys, Σⱼ ⟨r²⟩ⱼ − ‖⟨r⟩ⱼ‖², as a function of the unitary Q that mixes the orbitals.
/// The first sum does not depend on Q. It remembers its last point, and so serves one solve at a time.
class BoysSpread {
 public:
  /// Takes the matrices of each axis between the orbitals, and that of r² or an empty one.
  BoysSpread(const Field& field, std::vector<Matrix> axes, Matrix second_moment);

  /// These three are a Cost and a Preconditioner.
  double evaluate(const Matrix& q, Matrix& gradient);
  void hessian(const Matrix& q, const Matrix& v, Matrix& out);
  void precondition(const Matrix& q, const Matrix& v, Matrix& out);

  /// Returns the size of a typical orbital at q, over that of the whole system.
  double relative_size(const Matrix& q);

  /// These give the spread and the centre of each orbital.
  Vector spreads(const Matrix& q);
  Matrix centres(const Matrix& q);

 private:
  void move_to(const Matrix& q);
  /// Returns Σ ‖B‖² − ‖diag QᴴBQ‖² over the axes, which is the part of the spread that a mix can change.
  double spread_within_span() const;

  Field field_;
  std::vector<Matrix>
      axes_;  // These matrices B are centred on origin_, so that a distant system costs no digits.
  Vector origin_;
  Matrix outside_;  // The diagonal of r² − Σ B² is the part of each spread that lies outside the span.
  double outside_sum_ = 0;
  double extent_ = 0;  // This is Σ ‖B‖².

  Matrix q_;
  std::vector<Matrix> images_;  // These are the products BQ.
  Matrix centres_;              // This has a row for each axis.
};

BoysSpread::BoysSpread(const Field& field, std::vector<Matrix> axes, Matrix second_moment)
    : field_(field),
      axes_(std::move(axes)),
      origin_(std::ssize(axes_)),
      outside_(std::move(second_moment)),
      images_(axes_.size()) {
  const Index k = axes_.front().rows();
  const Matrix identity = field.identity(k);
  for (Index a = 0; Matrix & axis : axes_) {
    if (outside_.size() > 0) outside_ -= field.product(axis, axis);
    origin_[a] = field.column_dots(identity, axis).mean();
    axis -= origin_[a++] * identity;
    extent_ += axis.squaredNorm();
  }
  if (outside_.size() > 0) outside_sum_ = field.column_dots(identity, outside_).sum();
  centres_.resize(origin_.size(), k);
}

void BoysSpread::move_to(const Matrix& q) {
  if (q_.size() > 0 && q == q_) return;
  q_ = q;
  for (Index a = 0; a < centres_.rows(); ++a) {
    images_[a] = field_.product(axes_[a], q);
    centres_.row(a) = field_.column_dots(q, images_[a]);
  }
}

double BoysSpread::spread_within_span() const {
  double sum = 0;
  for (Index a = 0; a < centres_.rows(); ++a)
    sum += (images_[a] - field_.scaled_columns(q_, centres_.row(a))).squaredNorm();
  return sum;
}

// With the centres D, the residuals R = BQ − QD give the value ‖R‖², in which nothing cancels. The gradient
// of −‖D‖² is −4BQD, from which −4RD differs only by a normal vector.
double BoysSpread::evaluate(const Matrix& q, Matrix& gradient) {
  move_to(q);
  gradient.setZero(q.rows(), q.cols());
  double value = outside_sum_;
  for (Index a = 0; a < centres_.rows(); ++a) {
    const Matrix residual = images_[a] - field_.scaled_columns(q, centres_.row(a));
    value += residual.squaredNorm();
    gradient -= field_.scaled_columns(residual, 4 * centres_.row(a));
  }
  return value;
}

void BoysSpread::hessian(const Matrix& q, const Matrix& v, Matrix& out) {
  move_to(q);
  out.setZero(q.rows(), q.cols());
  for (Index a = 0; a < centres_.rows(); ++a) {
    const Vector centres = centres_.row(a);
    const Vector shifts = 2 * field_.column_dots(v, images_[a]);
    out -=
        field_.scaled_columns(field_.product(axes_[a], v) - field_.scaled_columns(v, centres), 4 * centres) +
        field_.scaled_columns(images_[a] - field_.scaled_columns(q, 2 * centres), 4 * shifts);
  }
}

// Rotating two orbitals into each other has a curvature of about four times the squared distance of their
// centres. For neighbours their own size stands in.
void BoysSpread::precondition(const Matrix& q, const Matrix& v, Matrix& out) {
  move_to(q);
  const Index k = q.rows();
  const double floor =
      std::max(tuning::nearest_centres * spread_within_span(), 1e-10 * extent_) / static_cast<double>(k);
  Matrix curvatures = Matrix::Constant(k, k, floor > 0 ? floor : 1);
  for (Index i = 0; i < k; ++i) {
    for (Index a = 0; a < centres_.rows(); ++a)
      curvatures.row(i).array() += (centres_.row(a).array() - centres_(a, i)).square();
  }
  out = field_.product(q, field_.scaled_entries(field_.gram(q, v), curvatures.cwiseInverse()));
}

double BoysSpread::relative_size(const Matrix& q) {
  move_to(q);
  return extent_ > 0 ? std::sqrt(spread_within_span() / extent_) : 1;
}

Vector BoysSpread::spreads(const Matrix& q) {
  move_to(q);
  Vector sums = Vector::Zero(q.rows());
  if (outside_.size() > 0) sums = field_.column_dots(q, field_.product(outside_, q));
  for (Index a = 0; a < centres_.rows(); ++a) {
    const Matrix residual = images_[a] - field_.scaled_columns(q, centres_.row(a));
    sums += field_.column_dots(residual, residual);
  }
  return sums;
}

Matrix BoysSpread::centres(const Matrix& q) {
  move_to(q);
  return (centres_.colwise() + origin_).transpose();
}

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
  /// Removes the error of orthonormality that the rounding of a file leaves, and refuses a larger one.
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

  /// Minimises from the best of the starts. The orbitals as they were given replace the first, if they are
  /// better.
  Result minimise(const Problem& problem, const Options& options, Method method, const Matrix& first,
                  const std::function<double(const Matrix&)>& objective) {
    const Matrix given = field_.identity(first.rows());
    const double given_objective = objective(given);
    const auto start = [&](int number) {
      if (number > 0) return scdm_rotation(field_, sc_, number, options.seed, run_);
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
    const Matrix lowdin = overlap_root_times(field_, overlap_, c_, run_);
    const auto l1_norms = [&](const Matrix& q) -> Vector {
      return field_.moduli(field_.product(lowdin, q)).colwise().sum();
    };
    const Problem problem =
        field_.is_complex() ? Problem(mixes(), ZeroCost{}, ComplexL1Norm{}, ComplexMap(as_complex(lowdin)))
                            : Problem(mixes(), ZeroCost{}, L1Norm{}, DenseMap(lowdin));
    // The map has orthonormal columns, so there is no structure for the solver to look for.
    const Method method{
        .preconditioner = [](const Matrix&, double, const Matrix& v, Matrix& out) { out = v; }};
    Result solved = minimise(problem, options_, method, scdm_rotation(field_, lowdin, 0, options_.seed, run_),
                             [&](const Matrix& q) { return l1_norms(q).sum(); });
    const Vector norms = l1_norms(solved.x);
    const std::vector<int> order = ascending_order(norms);
    LocaliseResult result = make_result(solved, order);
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
    const Method method{.steps = tuning::spread_steps,
                        .preconditioner = [&](const Matrix& q, double, const Matrix& v, Matrix& out) {
                          spread.precondition(q, v, out);
                        }};
    const Matrix first = scdm_rotation(field_, sc_, 0, options_.seed, run_);
    Options options = options_;
    options.tolerance *=
        tuning::softest_share * std::max(spread.relative_size(first), tuning::least_relative_size);
    Result solved =
        minimise(problem, options, method, first, [&](const Matrix& q) { return spread.spreads(q).sum(); });

    const Vector spreads = spread.spreads(solved.x);
    const std::vector<int> order = ascending_order(spreads);
    LocaliseResult result = make_result(solved, order);
    result.spreads = spreads(order);
    result.centres = spread.centres(solved.x)(order, Eigen::indexing::all);
    if (settings_.coordinates.size() > 0) result.centres.rowwise() += grid_centre();
    result.summary.objective = spreads.sum();
    return result;
  }

  LocaliseResult make_result(const Result& solved, const std::vector<int>& order) const {
    LocaliseResult result{.summary = solved.summary};
    Matrix modes = ordered_columns(field_, field_.product(c_, solved.x), order);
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
