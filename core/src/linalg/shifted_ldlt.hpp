#pragma once

#include <Eigen/SparseCholesky>

#include <madmm/matrix.hpp>

namespace madmm {

/// The sparse factorisation LDLᵀ of A + shift·I for one symmetric A and any number of shifts.
class ShiftedLdlt {
 public:
  /// Besides a single column, this many are solved by unrolled code.
  static constexpr Index fast_width = 8;

  /// Orders the matrix, which must outlive this object.
  explicit ShiftedLdlt(const SparseMatrix& matrix);

  /// Factorises, and returns the number of eigenvalues of A + shift·I that are not positive (by Sylvester's
  /// law of inertia), or the size of A where a pivot vanishes.
  Index factorise(double shift);

  /// x ← (A + shift·I)⁻¹ x, reading the factor once for all columns. Only a new width allocates.
  void solve_in_place(Eigen::Ref<Matrix> x);

 private:
  const SparseMatrix& matrix_;
  Eigen::SimplicialLDLT<SparseMatrix> ldlt_;
  Vector inverse_pivots_;
  Matrix permuted_;
};

}  // namespace madmm
