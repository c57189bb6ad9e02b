#include "problems/orbitals/pencil.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "base/lists.hpp"
#include "base/memory.hpp"
#include "base/require.hpp"
#include "linalg/gaussian.hpp"
#include "linalg/shifted_ldlt.hpp"
#include "problems/orbitals/tuning.hpp"

namespace madmm {
namespace {

Eigenpairs all_eigenpairs(const Pencil& pencil, const RunContext& run) {
  const Field& field = pencil.field;
  if (pencil.s.empty()) return field.eigenpairs(entries_in(field, pencil.w));
  const auto [lengths, axes] = field.eigenpairs(entries_in(field, pencil.s));
  run.check();
  const Matrix basis = field.scaled_columns(axes, lengths.cwiseSqrt().cwiseInverse());
  Eigenpairs pairs = field.eigenpairs(field.gram(basis, adjoint_times(pencil.w, basis)));
  pairs.vectors = field.product(basis, pairs.vectors);
  return pairs;
}

/// Subspace iteration on K = (W − σS)⁻¹S, filtered by Chebyshev polynomials (Zhou and Saad, 2007). Unlike
/// Lanczos, a block sees every copy of a repeated eigenvalue.
class FilteredIteration {
 public:
  FilteredIteration(const Pencil& pencil, Index width, const RunContext& run)
      : pencil_(pencil), field_(pencil.field), run_(run) {
    // Most matrices are positive semidefinite. For the others, σ steps down until the factor is definite.
    const Vector row_norms = moduli_of(pencil.w) * Vector::Ones(pencil.rows());
    const double unit = row_norms.isZero(0) ? 1 : row_norms.mean();
    const double lowest_entry = std::min(diagonal_of(pencil.w).minCoeff(), 0.0);
    for (double step = 1e-2 * unit / static_cast<double>(pencil.rows()); !try_shift(lowest_entry - step);) {
      step = std::max(4 * step, unit / 16);
      require(std::isfinite(step), "the entries of the operator are too large to work with");
    }
    take_ritz_pairs(inverse_times(gaussian_rows({pencil.rows(), field_.width() * width}, 0)));
  }

  PencilSpectrum run(Index count, Index rough) {
    constexpr int most_rounds = 60;
    constexpr double tolerance = 1e-8;
    constexpr double rough_tolerance = 1e-2;
    bool converged = false;
    for (int round = 0; round < most_rounds && !converged; ++round) {
      approach_spectrum();
      const Matrix image = inverse_times(ritz_.vectors);
      const Matrix residual = field_.scaled_columns(image, ritz_.values.array() - sigma_) - ritz_.vectors;
      const Vector errors = field_.column_dots(residual, adjoint_times(pencil_.s, residual)).cwiseSqrt();
      converged = errors.head(count).maxCoeff() <= tolerance &&
                  errors.head(count + rough).maxCoeff() <= rough_tolerance;
      if (!converged) take_ritz_pairs(filtered(image));
    }
    return {{ritz_.values.head(count + rough), field_.columns(ritz_.vectors, 0, count + rough)},
            sigma_,
            converged};
  }

 private:
  bool try_shift(double sigma) {
    auto factor = std::make_unique<ShiftedLdlt>(shifted_form(pencil_, sigma));
    require_memory(2.0 * (sizeof(double) + sizeof(int)) * static_cast<double>(factor->entries()),
                   "the sparse factor of the operator");
    if (factor->factorise(0, run_) > 0) return false;
    factor_ = std::move(factor);
    sigma_ = sigma;
    return true;
  }

  /// The eigenvalues of K are well apart only if σ is no further from them than they are from each other.
  void approach_spectrum() {
    const double lowest = ritz_.values[0];
    const double width = std::max(ritz_.values.maxCoeff() - lowest, 1e-6 * std::abs(lowest));
    if (width > 0 && lowest - sigma_ > width) try_shift(lowest - std::max(width / 4, (lowest - sigma_) / 8));
  }

  Matrix inverse_times(const Matrix& x) {
    run_.check();
    Matrix form = adjoint_times(pencil_.s, x);
    if (field_.is_complex()) form = stacked(form);
    factor_->solve_in_place(form);
    return field_.is_complex() ? unstacked(form) : form;
  }

  /// Returns the Ritz vectors times a polynomial in K that is small above the last Ritz value, given their
  /// image.
  Matrix filtered(const Matrix& image) {
    constexpr double most_growth = 1e5;  // Beyond it the columns would become dependent.
    constexpr double most_degree = 12;
    const double stretch = 2 * (ritz_.values.maxCoeff() - sigma_);
    const double top = std::max(stretch / (ritz_.values[0] - sigma_) - 1, 1.0);
    const auto degree = static_cast<int>(std::min(std::acosh(most_growth) / std::acosh(top), most_degree));
    Matrix before = ritz_.vectors;
    Matrix now = stretch * image - before;
    for (int i = 1; i < degree; ++i) {
      before = 2 * (stretch * inverse_times(now) - now) - before;
      now.swap(before);
    }
    return now;
  }

  void take_ritz_pairs(const Matrix& span) {
    Matrix basis = field_.scaled_columns(span, field_.column_dots(span, span).cwiseSqrt().cwiseInverse());
    pencil_.frames().place(basis);
    ritz_ = field_.eigenpairs(field_.gram(basis, adjoint_times(pencil_.w, basis)));
    ritz_.vectors = field_.product(basis, ritz_.vectors);
  }

  const Pencil& pencil_;
  const Field& field_;
  const RunContext& run_;
  std::unique_ptr<ShiftedLdlt> factor_;
  double sigma_ = 0;
  Eigenpairs ritz_;
};

}  // namespace

Pencil::Pencil(const Hamiltonian& hamiltonian, Index count, const RunContext& run)
    : field(wider(hamiltonian.matrix.scalars(), hamiltonian.overlap.scalars())),
      w(checked_hermitian(hamiltonian.matrix, hamiltonian.matrix.rows(), "the operator")) {
  constexpr double blocks = 40;  // The solver and its memory hold so many matrices of the size of X.
  const Index n = rows();
  require(count <= n, "k = ", count, " is more modes than the ", n, " rows can hold: ask for at most ", n);
  require(hamiltonian.overlap.empty() || hamiltonian.mass.size() == 0, "give an overlap or masses, not both");
  const Vector mass = hamiltonian.mass.size() > 0 ? hamiltonian.mass : Vector(Vector::Ones(n));
  require(mass.size() == n, "the sizes differ: there are ", mass.size(), " masses for ", n, " rows");
  require(mass.allFinite() && (mass.array() > 0).all(), "every mass must be a positive number");
  require_memory(blocks * sizeof(double) * static_cast<double>(n * count * field.width()),
                 concat("computing ", count, " dense modes on ", n, " rows"));

  if (!hamiltonian.overlap.empty()) s = checked_overlap(hamiltonian.overlap, n, run);
  scale = (s.empty() ? mass : diagonal_of(s)).cwiseSqrt().cwiseInverse();
  w = scaled_on_both_sides(w, scale);
  if (!s.empty()) s = scaled_on_both_sides(s, scale);
  weights = mass.cwiseProduct(scale);
  shares = mass / mass.sum();
  dense = w.dense() != nullptr || s.dense() != nullptr ||
          n <= std::max(tuning::small_pencil_rows, tuning::small_pencil_rows_per_mode * count);
}

PencilSpectrum pencil_spectrum(const Pencil& pencil, Index count, Index rough, const RunContext& run) {
  constexpr Index least_spares = 6;
  if (pencil.dense) return {all_eigenpairs(pencil, run)};
  return FilteredIteration(pencil, count + rough + std::max(least_spares, count / 4), run).run(count, rough);
}

SparseMatrix shifted_form(const Pencil& pencil, double sigma) {
  const SparseMatrix w = real_form_in(pencil.field, pencil.w);
  SparseMatrix s(w.rows(), w.cols());
  if (pencil.s.empty()) {
    s.setIdentity();
  } else {
    s = real_form_in(pencil.field, pencil.s);
  }
  return w - sigma * s;
}

PencilPreconditioner::PencilPreconditioner(const Pencil& pencil, const PencilSpectrum& spectrum)
    : pencil_(pencil), spectrum_(spectrum) {}

void PencilPreconditioner::operator()(const Matrix& x, double rho, const Matrix& v, Matrix& out) {
  // A new ρ costs a factorisation, so only its powers of four count.
  rho = std::ldexp(1.0, std::ilogb(2 * rho) & ~1);
  const Field& field = pencil_.field;
  const Matrix sx = adjoint_times(pencil_.s, x);
  const Matrix inside = field.gram(x, v);
  const Matrix outside = v - field.product(sx, inside);
  out = pencil_.dense ? by_eigenvectors(x, rho, outside) : by_factor(rho, outside);
  const Matrix squares = field.column_dots(x, x).replicate(1, inside.rows());
  const Matrix rotation =
      field.scaled_entries(inside - field.adjoint(inside),
                           (tuning::zero_share * rho * (squares + squares.transpose())).cwiseInverse());
  out += field.product(x, rotation - field.gram(sx, out));
}

// The eigenvectors of 2W + ρI under S diagonalise the curvature of every column at once.
Matrix PencilPreconditioner::by_eigenvectors(const Matrix& x, double rho, const Matrix& v) {
  const Field& field = pencil_.field;
  if (std::exchange(rho_, rho) != rho) {
    pairs_ = spectrum_.pairs;
    pairs_.values *= 2;
    if (pencil_.s.empty()) {
      pairs_.values.array() += rho;
    } else {
      const Matrix& basis = spectrum_.pairs.vectors;
      pairs_ = field.eigenpairs(rho * field.gram(basis, basis) + field.from_real(pairs_.values.asDiagonal()));
      pairs_.vectors = field.product(basis, pairs_.vectors);
    }
    squares_ = field.column_dots(pairs_.vectors, pairs_.vectors);
  }
  const Vector energies = field.column_dots(x, adjoint_times(pencil_.w, x));
  Matrix inverses(x.rows(), energies.size());
  for (Index a = 0; a < x.rows(); ++a)
    inverses.row(a) = (pairs_.values[a] - 2 * energies.array()).max(rho * squares_[a]).inverse();
  return field.product(pairs_.vectors, field.scaled_entries(field.gram(pairs_.vectors, v), inverses));
}

// One factor serves all columns, with a θ below all their energies.
Matrix PencilPreconditioner::by_factor(double rho, const Matrix& v) {
  if (!factor_) factor_ = std::make_unique<ShiftedLdlt>(shifted_form(pencil_, spectrum_.floor));
  if (std::exchange(rho_, rho) != rho) factor_->factorise(rho / 2);
  Matrix form = (pencil_.field.is_complex() ? stacked(v) : v) / 2;
  factor_->solve_in_place(form);
  return pencil_.field.is_complex() ? unstacked(form) : form;
}

}  // namespace madmm
