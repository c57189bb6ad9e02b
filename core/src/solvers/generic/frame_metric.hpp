#pragma once

#include <cstdint>
#include <functional>

#include "solvers/generic/parts.hpp"
#include "solvers/generic/point.hpp"

namespace madmm {

/// A preconditioner for the Stiefel manifold, where the curvature of f may be far from even.
///
/// A step XΩ turns the frame within its span, which f often ignores, so that only the terms resist it. A step
/// out of the span along the j-th eigenvector of sym(Xᵀ∇f), with the eigenvalue θⱼ, has the curvature h − θⱼ,
/// where h is that of f off the span (Mishra and Sepulchre, 2016).
class FrameMetric {
 public:
  using Inverse = std::function<void(const Matrix& v, Matrix& out)>;

  FrameMetric(Parts& parts, std::uint64_t seed);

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
  Matrix split_off_turn(const Matrix& x, Matrix& v) const;
  double curvature_along(const Point& point, const Matrix& v);
  Vector column_curvatures(const Point& point, const Vector& ritz_values) const;

  Parts& parts_;
  std::uint64_t seed_;
  bool applies_;
  bool active_ = false;
  bool uneven_columns_ = false;
  double stiffness_ = 0;
  double off_span_ = 0;  // h.
  double turning_ = 0;   // The curvature within the span.
};

}  // namespace madmm
