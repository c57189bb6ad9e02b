#include "linalg/dense.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <Eigen/QR>
#include <Eigen/SVD>

#include "base/huge_pages.hpp"
#include "kernels/dense.hpp"
#include "kernels/sparse.hpp"

namespace madmm {

Matrix symmetric_part(const Matrix& a) { return (a + a.transpose()) / 2; }

Eigenpairs symmetric_eigenpairs(const Matrix& matrix) {
  const Eigen::MatrixXd symmetric = symmetric_part(matrix);
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Vector symmetric_eigenvalues(const Matrix& matrix) {
  const Eigen::MatrixXd symmetric = symmetric_part(matrix);
  return Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(symmetric, Eigen::EigenvaluesOnly).eigenvalues();
}

Matrix nearest_orthogonal(const Matrix& square) {
  const Eigen::JacobiSVD<Eigen::MatrixXd, Eigen::NoQRPreconditioner> svd(
      square, Eigen::ComputeFullU | Eigen::ComputeFullV);
  return product(svd.matrixU(), svd.matrixV().transpose());
}

double determinant(const Matrix& square) { return square.determinant(); }

bool is_positive_definite(const Matrix& matrix) {
  return Eigen::LLT<Eigen::MatrixXd>(matrix).info() == Eigen::Success;
}

Matrix divided_by_cholesky_factor(const Matrix& b, const Matrix& matrix) {
  Eigen::MatrixXd quotient = b;
  Eigen::LLT<Eigen::MatrixXd>(matrix).matrixL().solveInPlace(quotient);
  return quotient;
}

Matrix positive_definite_inverse(const Matrix& matrix) {
  const Matrix inverse_factor =
      divided_by_cholesky_factor(Matrix::Identity(matrix.rows(), matrix.cols()), matrix);
  return gram(inverse_factor, inverse_factor);
}

Matrix orthonormal_basis(const Matrix& tall) {
  const Eigen::HouseholderQR<Eigen::MatrixXd> qr(tall);
  Eigen::MatrixXd basis = Eigen::MatrixXd::Identity(tall.rows(), tall.cols());
  qr.householderQ().applyThisOnTheLeft(basis);
  return basis;
}

Matrix gathered_rows(const Matrix& matrix, std::span<const int> rows, Index cols) {
  Matrix result(std::ssize(rows), cols);
  for (Index i = 0; i < result.rows(); ++i) result.row(i) = matrix.row(rows[i]).head(cols);
  return result;
}

Matrix product(const Matrix& a, const Matrix& b) {
  auto result = on_huge_pages<Matrix>(a.rows(), b.cols());
  kernels::multiply(a, b, result);
  return result;
}

Matrix gram(const Matrix& a, const Matrix& b) {
  Matrix result(a.cols(), b.cols());
  TileSums sums;
  kernels::gram(a, b, result, sums);
  return result;
}

Matrix symmetric_product(const SparseMatrix& a, const Matrix& x) {
  Matrix result(x.rows(), x.cols());
  kernels::sparse_product(outer_rows(a), x, result);
  return result;
}

}  // namespace madmm
