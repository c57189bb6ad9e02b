#include <madmm/manifolds.hpp>

#include "linalg/dense.hpp"

namespace madmm {

PositiveDefinite::PositiveDefinite(Index size) : Manifold({size, size}) {}

// The set is open and has no nearest point. An indefinite matrix is shifted to a condition number of at
// most 3, well clear of the boundary.
void PositiveDefinite::place(Matrix& x) const {
  x = symmetric_part(x);
  if (is_positive_definite(x)) return;
  const double radius = symmetric_eigenvalues(x).cwiseAbs().maxCoeff();
  x.diagonal().array() += radius > 0 ? 2 * radius : 1;
}

void PositiveDefinite::project(const Matrix& /*x*/, Matrix& v) const { v = symmetric_part(v); }

// X + V + V X⁻¹ V / 2 follows the affine-invariant geodesic to second order. It equals X / 2 plus
// (X + V) X⁻¹ (X + V) / 2, and so is positive definite for every step.
void PositiveDefinite::retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const {
  const Matrix half = divided_by_cholesky_factor(t * v, x);
  out = symmetric_part(x + t * v + 0.5 * gram(half, half));
}

void PositiveDefinite::convert_hessian(const Matrix& x, const Matrix& /*gradient*/, const Matrix& /*v*/,
                                       Matrix& product) const {
  project(x, product);
}

void PositiveDefinite::precondition(const Matrix& x, Matrix& v) const {
  v = symmetric_part(product(x, product(v, x)));
}

}  // namespace madmm
