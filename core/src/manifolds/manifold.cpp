#include <madmm/manifolds.hpp>

#include <array>

#include "base/require.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/gaussian.hpp"

namespace madmm {

Manifold::Manifold(Shape shape, const Communicator& ranks) : shape_(shape), ranks_(&ranks) {
  const auto rows = static_cast<double>(shape.rows);
  const auto cols = static_cast<double>(shape.cols);
  std::array largest{rows, -rows, cols, -cols};
  ranks.max(largest);
  const auto [most_rows, minus_least_rows, most_cols, minus_least_cols] = largest;
  require(most_cols == -minus_least_cols, "the ranks of a manifold must agree on its columns, but give from ",
          -minus_least_cols, " to ", most_cols);
  require(most_rows >= 1 && minus_least_rows <= 0 && most_cols >= 1,
          "a manifold needs at least one row and one column, not ", -minus_least_rows, " x ", most_cols);
}

void Manifold::retract(const Matrix& x, const Matrix& v, double t, Matrix& out) const {
  set_sum(out, 1, x, t, v);
  place(out);
}

// The Riemannian gradient is P(x) ∇f(x). So its derivative also has a term from the turning of P.
void Manifold::convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                               Matrix& product) const {
  if (const double length = norm(v, ranks()); length > 0) {
    const double size = norm(x, ranks());
    const double step = 1e-5 * (size > 0 ? size : 1) / length;
    Matrix neighbour(x.rows(), x.cols());
    for (const double t : {step, -step}) {
      retract(x, v, t, neighbour);
      Matrix projected = gradient;
      project(neighbour, projected);
      set_sum(product, 1, product, 0.5 / t, projected);
    }
  }
  project(x, product);
}

void Manifold::precondition(const Matrix& /*x*/, Matrix& /*v*/) const {}

Matrix Manifold::random_point(std::uint64_t seed) const {
  Matrix x = gaussian_rows(shape(), seed, ranks());
  place(x);
  return x;
}

Euclidean::Euclidean(Index rows, Index cols, const Communicator& ranks) : Manifold({rows, cols}, ranks) {}

void Euclidean::place(Matrix& /*x*/) const {}

void Euclidean::project(const Matrix& /*x*/, Matrix& /*v*/) const {}

void Euclidean::convert_hessian(const Matrix& /*x*/, const Matrix& /*gradient*/, const Matrix& /*v*/,
                                Matrix& /*product*/) const {}

}  // namespace madmm
