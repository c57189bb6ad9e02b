#include "peers/native_eigen.hpp"

#include <Eigen/SparseCore>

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

}  // namespace madmm::bench
