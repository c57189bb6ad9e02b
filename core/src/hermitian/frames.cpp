#include "hermitian/frames.hpp"

#include <limits>

#include "hermitian/operators.hpp"
#include "linalg/entrywise.hpp"
#include "linalg/gaussian.hpp"

namespace madmm {

Matrix Frames::gram(const Matrix& a, const Matrix& b) const {
  Matrix result = field.gram(a, b);
  ranks.sum(entries_of(result));
  return result;
}

bool Frames::normalise(Matrix& x) const {
  const std::optional<Matrix> root = field.inverse_root(gram(x, adjoint_times(overlap, x)));
  if (root) x = field.product(x, *root);
  return root.has_value();
}

// Dependent columns have many nearest points, and the least push that parts them picks one.
void Frames::place(Matrix& x) const {
  for (double share = 1e-4; !normalise(x); share *= 10) {
    if (share > 10) return x.fill(std::numeric_limits<double>::quiet_NaN());
    const double size = norm(x, ranks);
    const Matrix push = gaussian_rows(shape_of(x), 0, ranks);
    x += share * (size > 0 ? size : 1) / norm(push, ranks) * push;
  }
  normalise(x);
}

// With Y = SX, Λ solves YᴴYΛ + ΛYᴴY = Yᴴv + vᴴY, which is diagonal in the eigenvectors of YᴴY.
Matrix Frames::multiplier(const Matrix& normals, const Matrix& v) const {
  Matrix pressure = field.hermitian_part(gram(normals, v));
  if (overlap.empty()) return pressure;
  const auto [values, axes] = field.eigenpairs(gram(normals, normals));
  const Matrix halves = values.replicate(1, values.size()) / 2;
  const Matrix along_axes = field.scaled_entries(field.gram(axes, field.product(pressure, axes)),
                                                 (halves + halves.transpose()).cwiseInverse());
  return field.product(field.product(axes, along_axes), field.adjoint(axes));
}

}  // namespace madmm
