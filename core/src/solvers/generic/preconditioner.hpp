#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include <madmm/solve.hpp>

#include "solvers/generic/explicit_hessian.hpp"
#include "solvers/generic/parts.hpp"

namespace madmm {

/// A preconditioner for the Stiefel manifold, where the curvature of f may be far from even.
///
/// A step XΩ rotates the frame within its span, which f often ignores, so that only the terms resist it. A
/// step out of the span along the j-th eigenvector of sym(Xᵀ∇f), with the eigenvalue θⱼ, has the curvature
/// h − θⱼ, where h is that of f off the span (Mishra and Sepulchre, 2016).
class StiefelPreconditioner {
 public:
  using Inverse = std::function<void(const Matrix& v, Matrix& out)>;

  StiefelPreconditioner(Parts& parts, std::uint64_t seed);

  /// Probes f, and decides whether to act. `stiffness` is the curvature that the terms add. `rows_known` says
  /// that a matrix on the rows describes the steps out of the span.
  void measure(const Point& point, double stiffness, bool rows_known);

  /// The largest θⱼ less the least, or zero on another manifold.
  double ritz_spread(const Point& point) const;

  bool active() const { return active_; }
  /// Whether the steps out of the span differ much by column.
  bool has_uneven_columns() const { return active_ && uneven_columns_; }

  /// `on_rows`, if it is given, takes the place of the columns' own curvatures.
  void apply(const Point& point, const Inverse& on_rows, const Matrix& v, Matrix& out) const;

  void state(const Archive& archive);

 private:
  Matrix shared_gram(const Matrix& a, const Matrix& b) const;
  /// Takes the part XΩ out of v, and returns Ω.
  Matrix remove_span_part(const Matrix& x, Matrix& v) const;
  double curvature_along(const Point& point, const Matrix& v);
  Vector column_curvatures(const Point& point, const Vector& ritz_values) const;

  Parts& parts_;
  std::uint64_t seed_;
  bool applies_;
  bool active_ = false;
  bool uneven_columns_ = false;
  double stiffness_ = 0;
  double off_span_ = 0;  // The curvature h off the span.
  double in_span_ = 0;   // The curvature within the span.
};

/// The preconditioner of the smooth solvers, about (∇²f + Σ ρᵢAᵢᵀAᵢ)⁻¹. It is the user's, or else the
/// manifold's, or else is made of the matrices that the parts show and the diagonals that probes find.
class InverseHessian {
 public:
  InverseHessian(Parts& parts, const Preconditioner& given, std::uint64_t seed);

  /// Lets it make its own, if neither the user nor the manifold has one.
  void make_automatic(const Point& point, bool fixed_size, const RunContext& run);

  /// Call it before each iteration, with the penalty of each term and the curvature that they add together.
  /// Returns whether the preconditioner has changed.
  bool update(const Point& point, std::span<const double> penalties, double stiffness, int iterations_done);

  /// out ← the preconditioner times v, not yet projected. Returns ⟨v, out⟩.
  double apply(const Point& point, const Matrix& v, Matrix& out);

  /// Applies it without a reduction. A caller that finds ⟨v, out⟩ not positive must call apply().
  void apply_unchecked(const Point& point, const Matrix& v, Matrix& out);

  /// Whether it costs as much as an evaluation, or more.
  bool is_expensive() const { return given_ || inverted_; }
  /// Whether it takes up the stiffness of f.
  bool is_strong() const { return given_ || (explicit_ && explicit_->holds(ExplicitHessian::cost)); }
  /// Whether it is in the units of the inverse Hessian, so that it tells the length of a Newton step.
  bool has_units() const { return inverted_ || uneven_ || stiefel_.active(); }

  /// Whether it is the inverse of a sparse matrix, such as the Laplacian of a graph.
  bool is_sparse_inverse() const { return inverted_ && explicit_->is_sparse(); }

  void state(const Archive& archive);

  bool use_manifold_metric = true;  // Whether the manifold's own metric counts.

 private:
  void estimate_diagonals(const Point& point);
  Vector cost_diagonal(const Matrix& x);
  bool update_shift(const Point& point);
  void assemble();
  PartName name() const { return {given_ ? "the preconditioner" : "the manifold's metric"}; }
  void apply_own(const Point& point, const Matrix& v, Matrix& out);

  Parts& parts_;
  const Preconditioner& given_;
  std::uint64_t seed_;
  std::optional<ExplicitHessian> explicit_;  // Only an automatic preconditioner has one.
  StiefelPreconditioner stiefel_;
  std::vector<double> penalties_;  // The penalties of the last assembly.
  Matrix diagonals_;               // A row of diagonal entries for the cost, and one for each term.
  double shift_ = 0;               // See update_shift().
  bool inverted_ = false;
  bool uneven_ = false;    // Whether the diagonal is used alone.
  bool outdated_ = false;  // Whether it was loaded, and has still to be assembled.
  Vector inverse_diagonal_;
};

}  // namespace madmm
