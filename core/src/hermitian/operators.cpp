#include "hermitian/operators.hpp"

#include <cmath>
#include <numbers>
#include <vector>

#include "base/memory.hpp"
#include "base/require.hpp"
#include "kernels/sparse.hpp"
#include "linalg/shifted_ldlt.hpp"

namespace madmm {
namespace {

// Of an overlap with a unit diagonal. Below it, rounding alone spoils ΦᴴSΦ = I in the eighth digit.
constexpr double least_overlap_eigenvalue = 1e-8;
// Of its diagonal. Scaling that to 1 would drown the low eigenvalues in the rounding of the high ones.
constexpr double least_diagonal_ratio = 1e-11;

/// Calls use(form) with the real form, dense or sparse.
template <class Use>
auto with_form(const Operator& a, const Use& use) {
  return a.dense() != nullptr ? use(*a.dense()) : use(*a.sparse());
}

double largest_entry(const Matrix& a) { return a.lpNorm<Eigen::Infinity>(); }
double largest_entry(const SparseMatrix& a) { return a.coeffs().matrix().lpNorm<Eigen::Infinity>(); }

/// Whether all the eigenvalues of a Hermitian matrix are above the level.
bool lies_above(const Operator& a, double level, const RunContext& run) {
  if (a.sparse() != nullptr) return ShiftedLdlt(*a.sparse()).factorise(-level, run) == 0;
  Matrix shifted = *a.dense();
  shifted.diagonal().array() -= level;
  return is_positive_definite(shifted);
}

/// A number below all the eigenvalues of an overlap with a unit diagonal, and within a factor of ten of them.
double least_eigenvalue_bound(const Operator& unit_overlap, const RunContext& run) {
  double bound = 0.1;
  while (bound > least_overlap_eigenvalue && !lies_above(unit_overlap, bound, run)) bound /= 10;
  return bound;
}

}  // namespace

Matrix stacked(const Matrix& pairs) {
  Matrix stack(2 * pairs.rows(), pairs.cols() / 2);
  for (Index i = 0; i < pairs.rows(); ++i) {
    stack.row(2 * i) = as_complex(pairs).row(i).real();
    stack.row(2 * i + 1) = as_complex(pairs).row(i).imag();
  }
  return stack;
}

Matrix unstacked(const Matrix& stack) {
  Matrix pairs(stack.rows() / 2, 2 * stack.cols());
  for (Index i = 0; i < pairs.rows(); ++i) {
    as_complex(pairs).row(i).real() = stack.row(2 * i);
    as_complex(pairs).row(i).imag() = stack.row(2 * i + 1);
  }
  return pairs;
}

Matrix adjoint_times(const Operator& a, const Matrix& x) {
  if (a.empty()) return x;
  const bool is_complex = a.scalars() == Scalars::complex;
  require(a.rows() == x.rows() && (!is_complex || x.cols() % 2 == 0), "a ", is_complex ? "complex " : "",
          "matrix of ", a.cols(), " x ", a.rows(), " cannot multiply one of ", x.rows(), " x ", x.cols(),
          " real numbers");
  const auto transposed_times = [&](const Matrix& y) {
    if (a.dense() != nullptr) return gram(*a.dense(), y);
    Matrix result(a.sparse()->cols(), y.cols());
    kernels::sparse_product(outer_rows(*a.sparse()), y, result);
    return result;
  };
  return is_complex ? unstacked(transposed_times(stacked(x))) : transposed_times(x);
}

Operator adjoint_of(const Operator& a) {
  return with_form(a, [&]<class Form>(const Form& form) {
    return Operator::from_real_form(Form(form.transpose()), a.scalars());
  });
}

Operator hermitian_part_of(const Operator& a) {
  return with_form(a, [&]<class Form>(const Form& form) {
    return Operator::from_real_form(Form(0.5 * (form + Form(form.transpose()))), a.scalars());
  });
}

Operator scaled_on_both_sides(const Operator& a, const Vector& d) {
  const Index width = Field(a.scalars()).width();
  Vector factors(width * d.size());
  for (Index i = 0; i < factors.size(); ++i) factors[i] = d[i / width];
  return with_form(a, [&]<class Form>(const Form& form) {
    return Operator::from_real_form(Form(factors.asDiagonal() * form * factors.asDiagonal()), a.scalars());
  });
}

Vector diagonal_of(const Operator& a) {
  const Vector of_form = with_form(a, [](const auto& form) { return Vector(form.diagonal()); });
  return of_form(Eigen::seqN(0, a.rows(), Field(a.scalars()).width()));
}

SparseMatrix moduli_of(const Operator& a) {
  const Field field(a.scalars());
  const SparseMatrix form = real_form_in(field, a);
  std::vector<Eigen::Triplet<double>> parts;
  for (Index j = 0; j < a.cols(); ++j) {
    for (SparseMatrix::InnerIterator part(form, field.width() * j); part; ++part)
      parts.emplace_back(part.row() / field.width(), j, std::abs(part.value()));
  }
  SparseMatrix moduli(a.rows(), a.cols());
  moduli.setFromTriplets(parts.begin(), parts.end(), [](double x, double y) { return std::hypot(x, y); });
  return moduli;
}

Matrix entries_in(const Field& field, const Operator& a) {
  require_memory(4.0 * sizeof(double) * static_cast<double>(a.rows()) * static_cast<double>(a.cols()),
                 concat("a dense matrix of ", a.rows(), " x ", a.cols()));
  const Matrix form = with_form(a, [](const auto& held) { return Matrix(held); });
  if (a.scalars() == Scalars::real) return field.from_real(form);
  return unstacked(form(Eigen::indexing::all, Eigen::seqN(0, a.cols(), 2)));
}

SparseMatrix real_form_in(const Field& field, const Operator& a) {
  SparseMatrix form = a.dense() != nullptr ? SparseMatrix(a.dense()->sparseView()) : *a.sparse();
  if (a.scalars() == field.scalars()) return form;
  return real_form_in(field, Operator::from_parts(form, SparseMatrix(a.rows(), a.cols())));
}

void require_finite(const Operator& a, std::string_view name) {
  require(!a.empty(), name, " is missing");
  require(a.dense() != nullptr ? a.dense()->allFinite() : a.sparse()->coeffs().allFinite(), name,
          " holds NaN or infinity");
}

Operator checked_hermitian(const Operator& a, Index size, std::string_view name) {
  constexpr double rounding = 1e-6;  // Of a file with seven digits.
  require_finite(a, name);
  require(a.rows() == a.cols() && a.rows() > 0, name, " must be square, and is ", a.rows(), " x ", a.cols());
  require(a.rows() == size, "the sizes differ: ", name, " is ", a.rows(), " x ", a.cols(),
          ", and the basis has ", size, " functions");
  with_form(a, [&]<class Form>(const Form& form) {
    const double asymmetry = largest_entry(Form(form - Form(form.transpose())));
    require(asymmetry <= rounding * largest_entry(form), name, " is not ",
            a.scalars() == Scalars::complex ? "Hermitian" : "symmetric", ": an entry differs by ", asymmetry,
            " from its mirror image. Store both of its triangles");
  });
  return hermitian_part_of(a);
}

Operator checked_overlap(const Operator& s, Index size, const RunContext& run) {
  Operator overlap = checked_hermitian(s, size, "the overlap");
  const Vector diagonal = diagonal_of(overlap);
  Index row = 0;
  const double least = diagonal.minCoeff(&row);
  require(least > 0, "the overlap is not positive definite: the diagonal entry of row ", row, " (from 0) is ",
          least);
  require(least >= least_diagonal_ratio * diagonal.maxCoeff(),
          "the overlap is nearly singular: the diagonal entry of row ", row, " (from 0) is ", least,
          ", beside one of ", diagonal.maxCoeff(), ". Normalise the basis functions");
  const Operator unit = scaled_on_both_sides(overlap, diagonal.cwiseSqrt().cwiseInverse());
  if (lies_above(unit, least_overlap_eigenvalue, run)) return overlap;
  require(lies_above(unit, -least_overlap_eigenvalue, run),
          "the overlap is not positive definite: it has a negative eigenvalue. Check that it is the overlap, "
          "with all its digits");
  refuse("the overlap is singular or nearly singular: scaled to a unit diagonal, it has an eigenvalue under ",
         least_overlap_eigenvalue, ". Remove the basis functions that depend linearly on others");
}

// For a large sparse S it is the Chebyshev series of the root, on an interval that holds the eigenvalues.
Matrix overlap_root_times(const Field& field, const Operator& s, const Matrix& c, const RunContext& run) {
  constexpr double digits = 10;
  constexpr Index few_rows = 500;
  if (s.empty()) return c;
  if (s.dense() != nullptr || s.rows() <= few_rows) {
    const auto [values, axes] = field.eigenpairs(entries_in(field, s));
    return field.product(field.scaled_columns(axes, values.cwiseSqrt()), field.gram(axes, c));
  }
  const Vector diagonal = diagonal_of(s);
  const double low =
      diagonal.minCoeff() *
      least_eigenvalue_bound(scaled_on_both_sides(s, diagonal.cwiseSqrt().cwiseInverse()), run);
  const double high = (moduli_of(s) * Vector::Ones(s.rows())).maxCoeff();
  const double middle = (high + low) / 2;
  const double radius = (high - low) / 2;
  // The coefficients fall by 1 + 2√(low / high) each.
  const auto terms = static_cast<Index>(digits * std::numbers::ln10 / 2 * std::sqrt(high / low)) + 2;
  const Eigen::ArrayXd angles = Eigen::ArrayXd::LinSpaced(terms, 0.5, static_cast<double>(terms) - 0.5) *
                                std::numbers::pi / static_cast<double>(terms);
  const Eigen::ArrayXd roots = (middle + radius * angles.cos()).sqrt();
  Matrix before = Matrix::Zero(c.rows(), c.cols());
  Matrix now = c;
  Matrix sum = roots.mean() * c;
  for (Index i = 1; i < terms; ++i) {
    run.check(static_cast<double>(i) / static_cast<double>(terms));
    before = (i == 1 ? 1 : 2) / radius * (adjoint_times(s, now) - middle * now) - before;
    now.swap(before);
    sum += 2 * (roots * (static_cast<double>(i) * angles).cos()).mean() * now;
  }
  return sum;
}

}  // namespace madmm
