#include <madmm/manifolds.hpp>

#include <array>
#include <limits>

#include "base/require.hpp"
#include "kernels/dense.hpp"
#include "kernels/vectors.hpp"
#include "linalg/dense.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/gaussian.hpp"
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
  // Dependent columns have many nearest points. The least push that parts them picks one.
  for (double share = 1e-4; !polar_factor(x, ranks(), rough); share *= 10) {
    if (share > 10) return x.fill(std::numeric_limits<double>::quiet_NaN());
    const double size = norm(x, ranks());
    const Matrix push = gaussian_rows(shape(), 0, ranks());
    set_sum(x, 1, x, share * (size > 0 ? size : 1) / norm(push, ranks()), push);
  }
  // The Gram matrix squares the condition number, and a second pass wins back the digits that this lost.
  polar_factor(rough, ranks(), x);
}

void Stiefel::project(const Matrix& x, Matrix& v) const {
  kernels::multiply_add(x, minus_symmetric_gram(x, v, ranks()), v);
}

// The polar factor of x + tv, whose Gram matrix I + t²vᵀv is well conditioned.
void Stiefel::retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const {
  const Index k = x.cols();
  out.resizeLike(x);
  const std::array<kernels::Scaled, 2> step{{{1, x.data()}, {t, v.data()}}};
  TileSums sums;
  const auto shares = sums(x.rows(), k, k * k, [&](Rows rows, std::span<double> sum) {
    kernels::combine(step, out.data(), {rows.begin * k, rows.end * k});
    kernels::add_symmetric_gram(rows_of(out, rows), {sum.data(), k, k});
  });
  Matrix small = Matrix::Map(shares.data(), k, k).selfadjointView<Eigen::Upper>();
  ranks().sum(entries_of(small));

  InverseSqrt inverse_root(k);
  if (!inverse_root.compute(small)) return place(out);
  kernels::multiply_in_place(out, inverse_root.result());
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
  if (determinant(nearest) < 0) {
    const Matrix least = symmetric_eigenpairs(gram(nearest, x)).vectors.leftCols(1);
    nearest -= 2 * product(product(nearest, least), least.transpose());
  }
  x = nearest;
}

}  // namespace madmm
