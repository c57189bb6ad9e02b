#include <madmm/complex.hpp>

#include <cmath>
#include <utility>

#include "base/require.hpp"
#include "hermitian/frames.hpp"
#include "hermitian/operators.hpp"
#include "linalg/entrywise.hpp"
#include "prox/weight.hpp"

namespace madmm {
namespace {

/// Re(ā b) of each pair of entries.
Matrix entry_dots(const Matrix& a, const Matrix& b) {
  return as_complex(a).real().cwiseProduct(as_complex(b).real()) +
         as_complex(a).imag().cwiseProduct(as_complex(b).imag());
}

}  // namespace

GeneralisedStiefel::GeneralisedStiefel(const Operator& overlap, Index cols, Scalars scalars)
    : Manifold({overlap.rows(), Field(wider(overlap.scalars(), scalars)).width() * cols}),
      scalars_(wider(overlap.scalars(), scalars)),
      overlap_(checked_overlap(overlap, overlap.rows())) {
  require(overlap.rows() >= cols, "no ", cols, " columns of length ", overlap.rows(),
          " are orthonormal: a Stiefel manifold needs at least as many rows as columns");
}

GeneralisedStiefel::GeneralisedStiefel(Index rows, Index cols, const Communicator& ranks)
    : Manifold({rows, 2 * cols}, ranks), scalars_(Scalars::complex) {
  const double all_rows = sum_over(ranks, static_cast<double>(rows));
  require(all_rows >= static_cast<double>(cols), "no ", cols, " columns of length ", all_rows,
          " are orthonormal: a Stiefel manifold needs at least as many rows as columns");
}

void GeneralisedStiefel::place(Matrix& x) const { Frames{Field(scalars_), overlap_, ranks()}.place(x); }

void GeneralisedStiefel::project(const Matrix& x, Matrix& v) const {
  const Frames frames{Field(scalars_), overlap_, ranks()};
  const Matrix normals = adjoint_times(overlap_, x);
  v -= frames.field.product(normals, frames.multiplier(normals, v));
}

// The Gram matrix of x + tv is I + t²vᴴSv, which is well conditioned.
void GeneralisedStiefel::retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const {
  set_sum(out, 1, x, t, v);
  if (!Frames{Field(scalars_), overlap_, ranks()}.normalise(out)) place(out);
}

void GeneralisedStiefel::convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                                         Matrix& product) const {
  const Frames frames{Field(scalars_), overlap_, ranks()};
  const Matrix multiplier = frames.multiplier(adjoint_times(overlap_, x), gradient);
  product -= frames.field.product(adjoint_times(overlap_, v), multiplier);
  project(x, product);
}

ComplexStiefel::ComplexStiefel(Index rows, Index cols, const Communicator& ranks)
    : GeneralisedStiefel(rows, cols, ranks) {}

Unitary::Unitary(Index size) : ComplexStiefel(size, size) {}

ComplexSphere::ComplexSphere(Index rows, const Communicator& ranks) : ComplexStiefel(rows, 1, ranks) {}

UnitPhases::UnitPhases(Index rows, Index cols, const Communicator& ranks)
    : Manifold({rows, 2 * cols}, ranks) {}

// Every phase is as near to zero as any other.
void UnitPhases::place(Matrix& x) const {
  for (Complex& entry : std::span(as_complex(x).data(), x.size() / 2))
    entry = entry == 0.0 ? 1.0 : entry / std::abs(entry);
}

void UnitPhases::project(const Matrix& x, Matrix& v) const {
  v -= Field(Scalars::complex).scaled_entries(x, entry_dots(x, v));
}

void UnitPhases::convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                                 Matrix& product) const {
  product -= Field(Scalars::complex).scaled_entries(v, entry_dots(x, gradient));
  project(x, product);
}

ComplexL1Norm::ComplexL1Norm(double mu, Vector weights)
    : mu_(checked_weight(mu, "the weight of an L1 norm")), weights_(std::move(weights)) {
  for (const double weight : weights_) checked_weight(weight, "each weight of an L1 norm");
}

void ComplexL1Norm::check_shape(const Matrix& z) const {
  require(z.cols() % 2 == 0, "a complex matrix is stored in an even number of columns, not ", z.cols());
  require(weights_.size() == 0 || weights_.size() == z.rows(), "the L1 norm has ", weights_.size(),
          " weights for ", z.rows(), " rows");
}

double ComplexL1Norm::value(const Matrix& z) const {
  check_shape(z);
  return sum_tiles(z.rows(), z.cols(), [&](Rows rows) {
    double sum = 0;
    for (Index i = rows.begin; i < rows.end; ++i)
      sum += weight_of_row(i) * as_complex(z).row(i).cwiseAbs2().cwiseSqrt().sum();
    return sum;
  });
}

double ComplexL1Norm::apply(Matrix& v, double t) const {
  check_shape(v);
  return sum_tiles(v.rows(), v.cols(), [&](Rows rows) {
    double sum = 0;
    for (Index i = rows.begin; i < rows.end; ++i) {
      const double weight = weight_of_row(i);
      for (Complex& entry : as_complex(v).row(i)) {
        const double modulus = std::sqrt(entry.real() * entry.real() + entry.imag() * entry.imag());
        const double kept = std::max(modulus - t * weight, 0.0);
        entry = kept == 0 ? 0.0 : entry * (kept / modulus);
        sum += weight * kept;
      }
    }
    return sum;
  });
}

ComplexMap::ComplexMap(const Operator& a) : a_(a) {
  require_finite(a, "the matrix of a complex map");
  adjoint_ = adjoint_of(a);
}

Shape ComplexMap::output_shape(Shape input) const {
  require(input.rows == a_.cols() && input.cols % 2 == 0, "a complex matrix of ", a_.rows(), " x ", a_.cols(),
          " cannot multiply one of ", input.rows, " x ", input.cols, " real numbers");
  return {a_.rows(), input.cols};
}

void ComplexMap::apply(const Matrix& x, Matrix& out) const { out = adjoint_times(adjoint_, x); }

void ComplexMap::adjoint(const Matrix& /*x*/, const Matrix& w, Matrix& out) const {
  out = adjoint_times(a_, w);
}

HermitianForm::HermitianForm(const Operator& h) {
  require_finite(h, "the matrix of a Hermitian form");
  require(h.rows() == h.cols(), "the matrix of a Hermitian form must be square, not ", h.rows(), " x ",
          h.cols());
  hermitian_ = hermitian_part_of(h);
}

double HermitianForm::evaluate(const Matrix& x, Matrix& gradient) const {
  hessian(x, x, gradient);
  return dot(x, gradient) / 2;
}

bool HermitianForm::has_hessian() const { return true; }

void HermitianForm::hessian(const Matrix& /*x*/, const Matrix& v, Matrix& out) const {
  set_scaled(out, 2, adjoint_times(hermitian_, v));
}

}  // namespace madmm
