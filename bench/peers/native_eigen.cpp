#include "peers/native_eigen.hpp"

#include <Spectra/SymEigsShiftSolver.h>

#include <Eigen/SparseCholesky>
#include <stdexcept>

namespace madmm::bench {
namespace {

using Sparse = Eigen::SparseMatrix<double>;

Eigen::Map<const Sparse> mapped(SparseRows<double> a) {
  return {a.rows, a.rows, a.entries(), a.starts, a.columns, a.values};
}

template <int SparseOrder, int DenseOrder>
std::function<void()> product_call(SparseRows<double> matrix, Block<const double> block) {
  using Dense = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, DenseOrder>;
  using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  return [a = Eigen::SparseMatrix<double, SparseOrder>(mapped(matrix)),
          x = Dense(Eigen::Map<const RowMajor>(block.data, block.rows, block.cols)),
          y = Dense(block.rows, block.cols)]() mutable { y.noalias() = a * x; };
}

/// Spectra's own shift-invert operator takes an LU, which is slower.
struct LdltInverse {
  using Scalar = double;

  Index rows() const { return matrix.rows(); }
  Index cols() const { return matrix.cols(); }
  void set_shift(double sigma) { ldlt.setShift(-sigma).compute(matrix); }
  void perform_op(const double* in, double* out) const {
    Eigen::Map<Eigen::VectorXd>(out, rows()) = ldlt.solve(Eigen::Map<const Eigen::VectorXd>(in, rows()));
  }

  Sparse matrix;
  Eigen::SimplicialLDLT<Sparse> ldlt{};
};

}  // namespace

std::function<void()> eigen_sparse_product(SparseRows<double> matrix, Layout sparse, Block<const double> x,
                                           Layout dense) {
  using Eigen::ColMajor;
  using Eigen::RowMajor;
  if (sparse == Layout::row_major) {
    return dense == Layout::row_major ? product_call<RowMajor, RowMajor>(matrix, x)
                                      : product_call<RowMajor, ColMajor>(matrix, x);
  }
  return dense == Layout::row_major ? product_call<ColMajor, RowMajor>(matrix, x)
                                    : product_call<ColMajor, ColMajor>(matrix, x);
}

double spectra_eigenvalue_sum(SparseRows<double> matrix, Index count) {
  LdltInverse inverse{mapped(matrix)};
  Spectra::SymEigsShiftSolver<LdltInverse> solver(inverse, count, 3 * count, -1e-2);
  solver.init();
  solver.compute(Spectra::SortRule::LargestMagn, 1000, 1e-8);
  if (solver.eigenvectors().cols() != count) throw std::runtime_error("Spectra did not converge");
  return solver.eigenvalues().sum();
}

}  // namespace madmm::bench
