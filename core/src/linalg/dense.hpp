#pragma once

#include <span>

#include <madmm/matrix.hpp>

// Dense factorisations and products that allocate. Eigen's decompositions are slow to compile, so they are
// instantiated once, behind these calls.

namespace madmm {

struct Eigenpairs {
  Vector values;   // Ascending.
  Matrix vectors;  // Orthonormal columns.
};

/// (a + aᵀ) / 2.
Matrix symmetric_part(const Matrix& a);

/// All eigenpairs of the symmetric part of a square matrix.
Eigenpairs symmetric_eigenpairs(const Matrix& matrix);

/// Its eigenvalues alone, which take a fifth of the time.
Vector symmetric_eigenvalues(const Matrix& matrix);

/// The orthogonal matrix nearest to a square one, which may be singular.
Matrix nearest_orthogonal(const Matrix& square);

double determinant(const Matrix& square);

/// Whether a symmetric matrix has a Cholesky factor.
bool is_positive_definite(const Matrix& matrix);

/// L⁻¹b, with LLᵀ a symmetric positive definite matrix.
Matrix divided_by_cholesky_factor(const Matrix& b, const Matrix& matrix);

/// The inverse of a symmetric positive definite matrix.
Matrix positive_definite_inverse(const Matrix& matrix);

/// As many orthonormal columns as `tall` has, which span its columns whatever its rank.
Matrix orthonormal_basis(const Matrix& tall);

/// The first `cols` entries of some rows.
Matrix gathered_rows(const Matrix& matrix, std::span<const int> rows, Index cols);

/// a · b on the tuned kernel.
Matrix product(const Matrix& a, const Matrix& b);

/// aᵀb on the tuned kernel.
Matrix gram(const Matrix& a, const Matrix& b);

/// a · x on the tuned kernel, for a symmetric, compressed `a`.
Matrix symmetric_product(const SparseMatrix& a, const Matrix& x);

}  // namespace madmm
