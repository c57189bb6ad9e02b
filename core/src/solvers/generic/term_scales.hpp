#pragma once

#include <vector>

#include <madmm/prox.hpp>

namespace madmm {

/// Units for the rows of a term that acts on each row alone. The solver sees S·A(X) for a diagonal S, and so
/// gives each row a penalty of its own. S holds a few powers of two, which scale without rounding.
class TermScales {
 public:
  TermScales() = default;
  explicit TermScales(Vector of_rows);

  bool active() const { return !levels_.empty(); }
  /// The diagonal of S, which is empty for the identity.
  const Vector& of_rows() const { return rows_; }

  /// m ← S·m, and m ← S⁻¹m.
  void scale(Matrix& m) const;
  void unscale(Matrix& m) const;

  /// Prox::value() and Prox::apply() of z ↦ g(S⁻¹z).
  double value(const Prox& g, const Matrix& z) const;
  double apply(const Prox& g, Matrix& v, double t) const;

 private:
  Vector rows_;
  std::vector<double> levels_;  // The distinct ones.
};

}  // namespace madmm
