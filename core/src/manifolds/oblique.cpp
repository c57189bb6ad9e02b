#include <madmm/manifolds.hpp>

#include "linalg/groups.hpp"

namespace madmm {

Oblique::Oblique(Index rows, Index cols, Groups unit, const Communicator& ranks)
    : Manifold({rows, cols}, ranks), unit_(unit) {}

void Oblique::place(Matrix& x) const {
  Vector squares = group_dots(x, x, unit_, ranks());
  // Every unit vector is as near to a zero one as any other.
  if (unit_ == Groups::rows) {
    for (Index i = 0; i < x.rows(); ++i) {
      if (squares(i) == 0) x(i, 0) = squares(i) = 1;
    }
  } else if ((squares.array() == 0).any()) {
    for (Index j = 0; j < x.cols(); ++j) {
      if (squares(j) == 0) x.col(j).setOnes();
    }
    squares = group_dots(x, x, unit_, ranks());
  }
  scale_groups(x, squares.cwiseSqrt().cwiseInverse(), unit_);
}

void Oblique::project(const Matrix& x, Matrix& v) const {
  subtract_scaled_groups(v, group_dots(x, v, unit_, ranks()), x, unit_);
}

void Oblique::convert_hessian(const Matrix& x, const Matrix& gradient, const Matrix& v,
                              Matrix& product) const {
  subtract_scaled_groups(product, group_dots(x, gradient, unit_, ranks()), v, unit_);
  project(x, product);
}

Sphere::Sphere(Index rows, const Communicator& ranks) : Oblique(rows, 1, Groups::columns, ranks) {}

}  // namespace madmm
