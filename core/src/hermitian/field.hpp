#pragma once

#include <optional>

#include <madmm/operator.hpp>

#include "linalg/dense.hpp"

namespace madmm {

/// The algebra of dense matrices over the real or the complex numbers, so that an algorithm is written once
/// for both. A complex matrix is stored as as_complex() views it, and its products run on the real kernels.
class Field {
 public:
  explicit Field(Scalars scalars) : scalars_(scalars) {}

  Scalars scalars() const { return scalars_; }
  bool is_complex() const { return scalars_ == Scalars::complex; }
  /// The real numbers in an entry.
  Index width() const { return is_complex() ? 2 : 1; }
  Index cols(const Matrix& a) const { return a.cols() / width(); }

  Matrix identity(Index size) const;
  /// A real matrix as one of this field.
  Matrix from_real(const Matrix& real) const;
  Matrix columns(const Matrix& a, Index first, Index count) const {
    return a.middleCols(width() * first, width() * count);
  }

  Matrix product(const Matrix& a, const Matrix& b) const;
  /// aᴴb.
  Matrix gram(const Matrix& a, const Matrix& b) const;
  Matrix adjoint(const Matrix& a) const;
  /// (a + aᴴ) / 2.
  Matrix hermitian_part(const Matrix& a) const { return (a + adjoint(a)) / 2; }

  /// The real matrix of the |aᵢⱼ|.
  Matrix moduli(const Matrix& a) const;
  /// Re aⱼᴴbⱼ for each column.
  Vector column_dots(const Matrix& a, const Matrix& b) const;
  /// Multiplies each entry, or each column, by a real factor.
  Matrix scaled_entries(Matrix a, const Matrix& factors) const;
  Matrix scaled_columns(Matrix a, const Vector& factors) const;

  /// Of the Hermitian part.
  Eigenpairs eigenpairs(const Matrix& square) const;
  /// V diag(values) Vᴴ.
  Matrix recomposed(const Matrix& vectors, const Vector& values) const;
  /// The inverse root of a Gram matrix, unless that is singular.
  std::optional<Matrix> inverse_root(const Matrix& gram_matrix) const;

 private:
  Scalars scalars_;
};

}  // namespace madmm
