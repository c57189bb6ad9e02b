#include "hermitian/field.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <vector>

#include "linalg/groups.hpp"
#include "linalg/polar.hpp"

namespace madmm {
namespace {

/// Each row of a complex b, followed by i times that row. A row of pairs times this is the complex product.
Matrix with_turned_rows(const Matrix& b) {
  Matrix both(2 * b.rows(), b.cols());
  for (Index i = 0; i < b.rows(); ++i) {
    both.row(2 * i) = b.row(i);
    for (Index j = 0; j < b.cols(); j += 2) {
      both(2 * i + 1, j) = -b(i, j + 1);
      both(2 * i + 1, j + 1) = b(i, j);
    }
  }
  return both;
}

/// (I + E)^-½ by the binomial series, for an E with at most this norm. The scheme of Paterson and Stockmeyer
/// takes about 2√d products for the degree d, which is under half of what the Newton–Schulz iteration needs.
Matrix inverse_root_near_identity(const Field& field, const Matrix& e, double bound) {
  constexpr double rounding = 2e-16;
  std::vector<double> coefficients{1};
  for (double power = bound; std::abs(coefficients.back()) * power > rounding; power *= bound)
    coefficients.push_back(coefficients.back() * (0.5 / static_cast<double>(coefficients.size()) - 1));
  const Index degree = std::ssize(coefficients) - 1;
  const Index stride = std::max<Index>(std::lround(std::sqrt(degree)), 1);
  std::vector<Matrix> powers{field.identity(e.rows()), e};
  while (std::ssize(powers) <= stride) powers.push_back(field.product(powers.back(), e));

  // Horner's rule in the highest power. The first group of terms may reach up to that.
  Matrix sum = Matrix::Zero(e.rows(), e.cols());
  for (Index first = std::max<Index>(degree - 1, 0) / stride * stride, last = degree; first >= 0;
       first -= stride) {
    for (Index i = first; i <= last; ++i) sum += coefficients[i] * powers[i - first];
    if (first > 0) sum = field.product(sum, powers.back());
    last = first - 1;
  }
  return sum;
}

}  // namespace

Matrix Field::identity(Index size) const { return from_real(Matrix::Identity(size, size)); }

Matrix Field::from_real(const Matrix& real) const {
  return is_complex() ? as_pairs(real.cast<Complex>()) : real;
}

Matrix Field::product(const Matrix& a, const Matrix& b) const {
  return is_complex() ? madmm::product(a, with_turned_rows(b)) : madmm::product(a, b);
}

Matrix Field::gram(const Matrix& a, const Matrix& b) const {
  Matrix parts = madmm::gram(a, b);
  if (!is_complex()) return parts;
  Matrix result(cols(a), b.cols());
  for (Index i = 0; i < result.rows(); ++i) {
    for (Index j = 0; j < result.cols(); j += 2) {
      result(i, j) = parts(2 * i, j) + parts(2 * i + 1, j + 1);
      result(i, j + 1) = parts(2 * i, j + 1) - parts(2 * i + 1, j);
    }
  }
  return result;
}

Matrix Field::adjoint(const Matrix& a) const {
  return is_complex() ? as_pairs(as_complex(a).adjoint()) : Matrix(a.transpose());
}

Matrix Field::moduli(const Matrix& a) const {
  return is_complex() ? Matrix(as_complex(a).cwiseAbs2().cwiseSqrt()) : Matrix(a.cwiseAbs());
}

Vector Field::column_dots(const Matrix& a, const Matrix& b) const {
  const Vector parts = group_dots(a, b, Groups::columns);
  return Matrix::Map(parts.data(), cols(a), width()).rowwise().sum();
}

Matrix Field::scaled_entries(Matrix a, const Matrix& factors) const {
  if (is_complex()) {
    as_complex(a).array() *= factors.array();
  } else {
    a.array() *= factors.array();
  }
  return a;
}

Matrix Field::scaled_columns(Matrix a, const Vector& factors) const {
  Vector of_parts(a.cols());
  for (Index j = 0; j < a.cols(); ++j) of_parts[j] = factors[j / width()];
  scale_groups(a, of_parts, Groups::columns);
  return a;
}

Eigenpairs Field::eigenpairs(const Matrix& square) const {
  if (!is_complex()) return symmetric_eigenpairs(square);
  const Matrix hermitian = hermitian_part(square);
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solver(Eigen::MatrixXcd(as_complex(hermitian)));
  return {solver.eigenvalues(), as_pairs(solver.eigenvectors())};
}

Matrix Field::recomposed(const Matrix& vectors, const Vector& values) const {
  return product(scaled_columns(vectors, values), adjoint(vectors));
}

std::optional<Matrix> Field::inverse_root(const Matrix& gram_matrix) const {
  constexpr double near = 0.5;  // As after most steps along a manifold.
  const Matrix hermitian = hermitian_part(gram_matrix);
  if (!hermitian.allFinite()) return std::nullopt;
  const Matrix defect = hermitian - identity(hermitian.rows());
  const double bound = std::min(defect.norm(), defect.cwiseAbs().rowwise().sum().maxCoeff());
  if (bound < near) return inverse_root_near_identity(*this, defect, bound);
  InverseSqrt root(gram_matrix.cols());
  if (!root.compute(is_complex() ? with_turned_rows(hermitian) : hermitian)) return std::nullopt;
  return root.result()(Eigen::seqN(0, gram_matrix.rows(), width()), Eigen::indexing::all);
}

}  // namespace madmm
