#pragma once

#include <vector>

#include "hermitian/field.hpp"

namespace madmm {

/// The spread of Foster and Boys, Σⱼ ⟨r²⟩ⱼ − ‖⟨r⟩ⱼ‖², as a function of the unitary Q that mixes the orbitals.
/// The first sum does not depend on Q. It remembers its last point, and so serves one solve at a time.
class BoysSpread {
 public:
  /// From the matrices of each axis between the orbitals, and that of r² or an empty one.
  BoysSpread(const Field& field, std::vector<Matrix> axes, Matrix second_moment);

  /// These three are a Cost and a Preconditioner.
  double evaluate(const Matrix& q, Matrix& gradient);
  void hessian(const Matrix& q, const Matrix& v, Matrix& out);
  void precondition(const Matrix& q, const Matrix& v, Matrix& out);

  /// The size of a typical orbital at q, over that of the whole system.
  double relative_size(const Matrix& q);

  /// Of each orbital.
  Vector spreads(const Matrix& q);
  Matrix centres(const Matrix& q);

 private:
  void move_to(const Matrix& q);
  /// Σ ‖B‖² − ‖diag QᴴBQ‖² over the axes: the part of the spread that a mix can change.
  double spread_within_span() const;

  Field field_;
  std::vector<Matrix> axes_;  // About the origin, so that a distant system costs no digits.
  Vector origin_;
  Matrix outside_;  // r² − Σ B², whose diagonal is the part of each spread that lies outside the span.
  double outside_sum_ = 0;
  double extent_ = 0;  // Σ ‖B‖².

  Matrix q_;
  std::vector<Matrix> images_;  // BQ.
  Matrix centres_;              // A row for each axis.
};

}  // namespace madmm
