#pragma once

#include <complex>
#include <memory>

#include <madmm/export.hpp>
#include <madmm/matrix.hpp>

namespace madmm {

/// An entry of a complex matrix.
using Complex = std::complex<double>;
/// Laid out like Matrix.
using ComplexMatrix =
    Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor | Eigen::DontAlign>;

/// Views a Matrix of n × 2k as the complex one of n × k whose real and imaginary parts alternate in its rows.
/// Complex points, gradients and terms are all stored so.
inline Eigen::Map<ComplexMatrix> as_complex(Matrix& pairs) {
  return {reinterpret_cast<Complex*>(pairs.data()), pairs.rows(), pairs.cols() / 2};
}
/// The same for reading.
inline Eigen::Map<const ComplexMatrix> as_complex(const Matrix& pairs) {
  return {reinterpret_cast<const Complex*>(pairs.data()), pairs.rows(), pairs.cols() / 2};
}
/// The Matrix that as_complex() views as this one.
inline Matrix as_pairs(const ComplexMatrix& matrix) {
  return Matrix::Map(reinterpret_cast<const double*>(matrix.data()), matrix.rows(), 2 * matrix.cols());
}

/// What the entries of a matrix are.
enum class Scalars { real, complex };

/// A copy of any Eigen matrix of doubles or of Complex, dense or sparse, which converts to it without being
/// named. It never changes, so copies share it. It is stored in whichever way suits its share of zeros.
class MADMM_EXPORT Operator {
 public:
  /// No matrix.
  Operator() = default;
  template <class Dense>
  Operator(const Eigen::MatrixBase<Dense>& a) {
    if constexpr (Eigen::NumTraits<typename Dense::Scalar>::IsComplex) {
      const ComplexMatrix entries = a;
      *this = from_parts(Matrix(entries.real()), Matrix(entries.imag()));
    } else {
      *this = from_real_form(Matrix(a), Scalars::real);
    }
  }
  template <class Sparse>
  Operator(const Eigen::SparseMatrixBase<Sparse>& a) {
    if constexpr (Eigen::NumTraits<typename Sparse::Scalar>::IsComplex) {
      const Eigen::SparseMatrix<Complex> entries = a;
      *this = from_parts(SparseMatrix(entries.real()), SparseMatrix(entries.imag()));
    } else {
      *this = from_real_form(SparseMatrix(a), Scalars::real);
    }
  }

  /// The complex matrix with these real and imaginary parts.
  static Operator from_parts(const Matrix& real, const Matrix& imaginary);
  static Operator from_parts(const SparseMatrix& real, const SparseMatrix& imaginary);
  /// The real form of a complex matrix has a block [a −b; b a] for each entry a + ib. A real one is its own.
  static Operator from_real_form(Matrix form, Scalars scalars);
  static Operator from_real_form(const SparseMatrix& form, Scalars scalars);

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  bool empty() const { return !dense_ && !sparse_; }
  Scalars scalars() const { return scalars_; }

  /// Exactly one of these two is its real form, and the other is null.
  const Matrix* dense() const { return dense_.get(); }
  const SparseMatrix* sparse() const { return sparse_.get(); }

 private:
  Operator(Index form_rows, Index form_cols, Scalars scalars);

  Index rows_ = 0;
  Index cols_ = 0;
  Scalars scalars_ = Scalars::real;
  // Behind pointers, so that the library frees them, whatever allocator the host's Eigen has.
  std::shared_ptr<const Matrix> dense_;
  std::shared_ptr<const SparseMatrix> sparse_;
};

}  // namespace madmm
