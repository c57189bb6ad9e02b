// The parts and the options that the generic solve gained.

#include <cmath>
#include <numbers>

#include "release.hpp"

namespace release {
namespace {

using namespace madmm;

constexpr Complex unit(0, 1);

double least(const Problem& problem, const Method& method = {}) {
  const Result result = solve(problem, {.tolerance = 1e-7}, method);
  EXPECT(result.summary.converged() && result.summary.has_result);
  return result.summary.objective;
}

void operators() {
  const Matrix real = Matrix::Identity(2, 2);
  const SparseMatrix sparse = ring(50);
  EXPECT(Operator().empty() && Operator(real).scalars() == Scalars::real && *Operator(real).dense() == real);
  EXPECT(Operator(sparse).sparse()->nonZeros() == 150);
  EXPECT(Operator::from_parts(real, real).scalars() == Scalars::complex &&
         Operator::from_parts(sparse, sparse).rows() == 50);
  EXPECT(Operator::from_real_form(real, Scalars::complex).cols() == 1);
  EXPECT(Operator::from_real_form(sparse, Scalars::real).cols() == 50);
  Matrix pairs = as_pairs(ComplexMatrix::Constant(1, 1, unit));
  as_complex(pairs) *= unit;
  EXPECT(pairs(0, 0) == -1 && pairs(0, 1) == 0);
}

void complex_problems() {
  ComplexMatrix h(2, 2);  // Its eigenvalues are 1 and 3.
  h << 2, unit, -unit, 2;
  EXPECT_NEAR(least({ComplexSphere{2}, HermitianForm{h}}), 1, 1e-8);
  EXPECT_NEAR(least({ComplexStiefel{2, 1, single_process()}, HermitianForm{h}}), 1, 1e-8);
  EXPECT_NEAR(least({UnitPhases{2, 1}, HermitianForm{h}}), 2, 1e-8);
  EXPECT_NEAR(least({GeneralisedStiefel{4 * Matrix::Identity(2, 2), 1, Scalars::complex}, HermitianForm{h}}),
              0.25, 1e-8);
  EXPECT_NEAR(least({Unitary{2}, ZeroCost{}, ComplexL1Norm{1, Vector::Ones(2)},
                     ComplexMap{2 * Matrix::Identity(2, 2)}}),
              4, 1e-4);
}

void structure_and_starts() {
  const SparseMatrix h = ring(16);
  const double lowest_three = 4 - 4 * std::cos(std::numbers::pi / 8);
  const Problem problem{Stiefel{16, 3}, QuadraticForm{h}};
  EXPECT_NEAR(least(problem, {.starts = 2, .start_ranks = &single_process()}), lowest_three, 1e-8);
  EXPECT_NEAR(least(problem, {.preconditioner = multigrid_preconditioner(operator_laplacian(h))}),
              lowest_three, 1e-8);
  const Spectrum spectrum = eigenpairs(operator_laplacian(h), 3, Options{});
  EXPECT(spectrum.vectors.cols() == 3);
  EXPECT_NEAR(spectrum.values.sum(), lowest_three, 1e-8);

  const Shared shared{Rotations{3}, single_process()};
  EXPECT(shared.whole().shape().rows == 3 && Product(shared, 2).factors().size() == 2);
  EXPECT(SparseMap(h).matrix().rows() == 16 && DenseMap(Matrix(h)).matrix().rows() == 16);
  EXPECT(QuadraticForm(h).gradient().output_shape({16, 3}).cols == 3);
}

void progress() {
  int calls = 0;
  const Options options{.progress_callback = [&](const Activity& activity) {
    calls += !activity.description.empty() && !(activity.done > 1) ? 1 : 0;
    return Control::proceed;
  }};
  solve({Sphere{16}, QuadraticForm{ring(16)}}, options);
  single_process().exchange_during({}, {}, [&] { calls = -calls; });
  EXPECT(calls < 0 && Stopped(StopReason::time_limit).reason() == StopReason::time_limit);
}

}  // namespace

void generic_problems() {
  operators();
  complex_problems();
  structure_and_starts();
  progress();
}

}  // namespace release
