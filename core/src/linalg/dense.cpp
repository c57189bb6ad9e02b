#include "linalg/dense.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <Eigen/SVD>

#include "base/huge_pages.hpp"
#include "kernels/dense.hpp"
#include "kernels/sparse.hpp"

namespace madmm {

Eigenpairs symmetric_eigenpairs(const Matrix& matrix) {
  const Eigen::MatrixXd symmetric = (matrix + matrix.transpose()) / 2;
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Vector symmetric_eigenvalues(const Matrix& matrix) {
  const Eigen::MatrixXd symmetric = (matrix + matrix.transpose()) / 2;
  return Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>(symmetric, Eigen::EigenvaluesOnly).eigenvalues();
}

Matrix nearest_orthogonal(const Matrix& square) {
  const Eigen::JacobiSVD<Eigen::MatrixXd, Eigen::NoQRPreconditioner> svd(
      square, Eigen::ComputeFullU | Eigen::ComputeFullV);
  return product(svd.matrixU(), svd.matrixV().transpose());
}

Matrix positive_definite_inverse(const Matrix& matrix) {
  Eigen::MatrixXd inverse_factor = Eigen::MatrixXd::Identity(matrix.rows(), matrix.cols());
  Eigen::LLT<Eigen::MatrixXd>(matrix).matrixL().solveInPlace(inverse_factor);
  const Matrix rows = inverse_factor;
  return gram(rows, rows);
}

Matrix orthonormal_basis(const Matrix& tall) {
  const Eigen::HouseholderQR<Eigen::MatrixXd> qr(tall);
  Eigen::MatrixXd basis = Eigen::MatrixXd::Identity(tall.rows(), tall.cols());
  qr.householderQ().applyThisOnTheLeft(basis);
  return basis;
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
