#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/run_context.hpp"
#include "linalg/hierarchy.hpp"
#include "linalg/multigrid.hpp"
#include "solvers/generic/parts.hpp"
#include "solvers/generic/tuning.hpp"

namespace madmm {

/// The part of ∇²f + Σ ρᵢAᵢᵀAᵢ that is known as a matrix on the rows of X, and its inverse: by a multigrid
/// cycle where it is a large Laplacian, and else by a sparse or a dense factorisation.
class ExplicitHessian {
 public:
  /// Takes what QuadraticForm, SparseMap and DenseMap hold, and the sparse matrices that probes near x find
  /// behind other parts, unless using them would cost more than it saves.
  /// On a manifold of fixed size, a multiple of the identity in ∇²f does not count.
  ExplicitHessian(Parts& parts, const Matrix& x, bool fixed_size, const RunContext& run);

  bool empty() const { return summands_.empty(); }
  bool is_sparse() const { return inverse_.size() == 0; }
  void clear() { summands_.clear(); }
  /// Whether it holds this term, or the cost for `cost`.
  bool holds(Index term) const;
  static constexpr Index cost = -1;

  /// Inverts the known part plus a diagonal. False if that is indefinite, or too costly, or the run must
  /// stop.
  bool invert(std::span<const double> penalties, const Vector& diagonal);
  /// The factor by which a penalty may change before inverting again pays.
  double most_penalty_change() const {
    return multigrid_ ? tuning::most_multigrid_change : tuning::most_factor_change;
  }

  void solve(const Matrix& v, Matrix& out);

 private:
  /// One of the two matrices is empty.
  struct Summand {
    Index term;
    SparseMatrix sparse;
    Matrix dense;
  };

  bool affordable(Index term, Index entries, double work);
  void add_dense(Index term, const Matrix& a);
  void add_sparse(Index term, const SparseMatrix& a);
  void add_probed(Index term, const Matrix& x);
  bool invert_dense(std::span<const double> weights, const Vector& diagonal);
  bool invert_sparse(std::span<const double> weights, const Vector& diagonal);
  bool prepare_sparse(const SparseMatrix& matrix);

  Parts& parts_;
  const RunContext& run_;
  bool fixed_size_;
  std::vector<Summand> summands_;
  double step_work_;  // The multiplications of a step without a preconditioner.

  bool reusable_ = false;  // Whether the matrix that was prepared needs only another shift.
  double damping_ = 0;
  double lower_bound_ = 0;  // Gershgorin's bound on the eigenvalues of that matrix.
  bool laplacian_ = false;
  Hierarchy levels_;
  std::optional<Multigrid> multigrid_;
  std::optional<ShiftedLdlt> factor_;
  Matrix inverse_;
  double unit_ = 1;  // The weight of the first summand, by which the sparse matrix is divided.
};

}  // namespace madmm
