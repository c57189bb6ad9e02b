#include <madmm/manifolds.hpp>

#include <Eigen/LU>
#include <limits>

#include "base/require.hpp"
#include "kernels/dense.hpp"
#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/polar.hpp"

namespace madmm {
namespace {

/// aᵀb over all ranks: the only exchange that these manifolds need.
Matrix shared_gram(const Matrix& a, const Matrix& b, const Communicator& ranks) {
  Matrix result = gram(a, b);
  ranks.sum(entries_of(result));
  return result;
}

/// −sym(aᵀb).
Matrix minus_symmetric_gram(const Matrix& a, const Matrix& b, const Communicator& ranks) {
  Matrix result = shared_gram(a, b, ranks);
  for (Index i = 0; i < result.rows(); ++i) {
    for (Index j = 0; j <= i; ++j) result(i, j) = result(j, i) = -0.5 * (result(i, j) + result(j, i));
  }
  return result;
}

/// out ← y (yᵀy)^-½, or false if the columns of y are dependent.
bool polar_factor(const Matrix& y, const Communicator& ranks, Matrix& out) {
  InverseSqrt inverse_root(y.cols());
  if (!inverse_root.compute(shared_gram(y, y, ranks))) return false;
  out.resizeLike(y);
  kernels::multiply(y, inverse_root.result(), out);
  return true;
}

}  // namespace

Stiefel::Stiefel(Index rows, Index cols, const Communicator& ranks) : Manifold({rows, cols}, ranks) {
  const double all_rows = sum_over(ranks, static_cast<double>(rows));
  require(all_rows >= static_cast<double>(cols), "no ", cols, " columns of length ", all_rows,
          " are orthonormal: a Stiefel or Grassmann manifold needs at least as many rows as columns");
}

void Stiefel::place(Matrix& x) const {
  Matrix rough;
  if (!polar_factor(x, ranks(), rough)) {
    // Dependent columns have many nearest points. A small push picks one.
    const double size = norm(x, ranks());
    const Matrix push = gaussian_rows(shape(), 0, ranks());
    set_sum(x, 1, x, 1e-4 * (size > 0 ? size : 1) / norm(push, ranks()), push);
    if (!polar_factor(x, ranks(), rough)) rough = x;
  }
  // The Gram matrix squares the condition number, and a second pass wins back the digits that this lost.
  if (!polar_factor(rough, ranks(), x)) x.setConstant(std::numeric_limits<double>::quiet_NaN());
}

void Stiefel::project(const Matrix& x, Matrix& v) const {
  kernels::multiply_add(x, minus_symmetric_gram(x, v, ranks()), v);
}

// The polar factor of x + tv, whose Gram matrix I + t²vᵀv is well conditioned. The sum is never stored:
// `out` holds it for the first pass, and the second multiplies its two terms.
void Stiefel::retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const {
  set_sum(out, 1, x, t, v);
  InverseSqrt inverse_root(x.cols());
  if (!inverse_root.compute(shared_gram(out, out, ranks()))) return place(out);
  kernels::multiply(x, inverse_root.result(), out);
  kernels::multiply_add(v, Matrix(t * inverse_root.result()), out);
}

void Stiefel::convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                              Matrix& product) const {
  kernels::multiply_add(v, minus_symmetric_gram(x, gradient, ranks()), product);
  project(x, product);
}

Grassmann::Grassmann(Index rows, Index cols, const Communicator& ranks) : Stiefel(rows, cols, ranks) {}

void Grassmann::project(const Matrix& x, Matrix& v) const {
  kernels::multiply_add(x, Matrix(-shared_gram(x, v, ranks())), v);
}

Rotations::Rotations(Index size) : Stiefel(size, size) {}

// Where the nearest orthogonal matrix reflects, the nearest rotation turns back the least singular direction.
void Rotations::place(Matrix& x) const {
  Matrix nearest = nearest_orthogonal(x);
  if (nearest.determinant() < 0) {
    const Matrix least = symmetric_eigenpairs(gram(nearest, x)).vectors.leftCols(1);
    nearest -= 2 * product(product(nearest, least), least.transpose());
  }
  x = nearest;
}

}  // namespace madmm
