#pragma once

#include <span>

#include <madmm/matrix.hpp>

// Dense factorisations and products that allocate. Eigen's decompositions are slow to compile, so they are
// instantiated once, behind these calls.

namespace madmm {

struct Eigenpairs {
  Vector values;   // They ascend.
  Matrix vectors;  // The columns are orthonormal.
};

/// Returns (a + aᵀ) / 2.
Matrix symmetric_part(const Matrix& a);

/// Returns all eigenpairs of the symmetric part of a square matrix.
Eigenpairs symmetric_eigenpairs(const Matrix& matrix);

/// Returns the eigenvalues alone, which take a fifth of the time.
Vector symmetric_eigenvalues(const Matrix& matrix);

/// Returns the orthogonal matrix nearest to a square one, which may be singular.
Matrix nearest_orthogonal(const Matrix& square);

double determinant(const Matrix& square);

/// Says whether a symmetric matrix has a Cholesky factor.
bool is_positive_definite(const Matrix& matrix);

/// Returns L⁻¹b, with LLᵀ a symmetric positive definite matrix.
Matrix divided_by_cholesky_factor(const Matrix& b, const Matrix& matrix);

/// Returns the inverse of a symmetric positive definite matrix.
Matrix positive_definite_inverse(const Matrix& matrix);

/// Returns as many orthonormal columns as `tall` has, which span its columns whatever its rank.
Matrix orthonormal_basis(const Matrix& tall);

/// Returns the first `cols` entries of some rows.
Matrix gathered_rows(const Matrix& matrix, std::span<const int> rows, Index cols);

/// Returns a · b on the tuned kernel.
Matrix product(const Matrix& a, const Matrix& b);

/// Returns aᵀb on the tuned kernel.
Matrix gram(const Matrix& a, const Matrix& b);

/// Returns a · x on the tuned kernel, for a symmetric, compressed `a`.
Matrix symmetric_product(const SparseMatrix& a, const Matrix& x);

}  // namespace madmm
