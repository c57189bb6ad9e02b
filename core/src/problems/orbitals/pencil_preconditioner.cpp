#include "problems/orbitals/pencil_preconditioner.hpp"

#include <cmath>
#include <utility>

namespace madmm {

PencilPreconditioner::PencilPreconditioner(const Pencil& pencil, const PencilSpectrum& spectrum)
    : pencil_(pencil), spectrum_(spectrum) {}

void PencilPreconditioner::operator()(const Matrix& x, double rho, const Matrix& v, Matrix& out) {
  constexpr double zero_share = 0.5;  // Only the zeros of Z feel ρ, and they hold about so much of a turn.
  // A new ρ costs a factorisation, so only its powers of four count.
  rho = std::ldexp(1.0, std::ilogb(2 * rho) & ~1);
  const Field& field = pencil_.field;
  const Matrix sx = adjoint_times(pencil_.s, x);
  const Matrix inside = field.gram(x, v);
  const Matrix outside = v - field.product(sx, inside);
  out = pencil_.dense ? by_eigenvectors(x, rho, outside) : by_factor(rho, outside);
  const Matrix squares = field.column_dots(x, x).replicate(1, inside.rows());
  const Matrix turn = field.scaled_entries(
      inside - field.adjoint(inside), (zero_share * rho * (squares + squares.transpose())).cwiseInverse());
  out += field.product(x, turn - field.gram(sx, out));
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
