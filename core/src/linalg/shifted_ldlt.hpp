#pragma once

#include <madmm/matrix.hpp>

#include "base/run_context.hpp"
#include "linalg/csr.hpp"

namespace madmm {

/// The sparse factorisation LDLᵀ of A + shift·I for one symmetric A and any number of shifts. Unlike
/// Eigen's, which takes the same steps, it can be stopped.
class ShiftedLdlt {
 public:
  /// Up to this many columns are solved by unrolled code.
  static constexpr Index fast_width = 8;

  /// Orders the matrix by approximate minimum degree.
  explicit ShiftedLdlt(const SparseMatrix& matrix);

  /// Counts the entries of L, which are known before it is factorised.
  Index entries() const { return lower_.nonZeros(); }
  /// Counts the multiplications that factorising takes.
  double work() const;

  /// Factorises, and returns the number of eigenvalues of A + shift·I that are not positive (by Sylvester's
  /// law of inertia), or the size of A where a pivot vanishes.
  Index factorise(double shift, const RunContext& run = {});

  /// Sets x ← (A + shift·I)⁻¹ x, reading the factor once for all columns. Only a new width allocates.
  void solve_in_place(Eigen::Ref<Matrix> x);

 private:
  Eigen::PermutationMatrix<Eigen::Dynamic> order_;
  SparseMatrix upper_;       // This is the upper triangle of A, in that order.
  std::vector<int> parent_;  // The elimination tree has −1 at its roots.
  SparseMatrix lower_;       // L is stored without its diagonal.
  Vector inverse_pivots_;
  Matrix permuted_;
};

/// Says whether the factor of a symmetric matrix would cost far more than iterating on the matrix itself, as
/// that of a graph with hubs does.
bool would_fill_in(const Csr& matrix);

}  // namespace madmm
