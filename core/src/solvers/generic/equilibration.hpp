#pragma once

#include <cstdint>
#include <vector>

#include <madmm/matrix.hpp>
#include <madmm/prox.hpp>

namespace madmm {

class Parts;

/// A linear change of variables X = USY between the solver's Y and the user's X. S scales rows, and U mixes
/// all entries into some. Both touch only entries without a constraint, so Y lies on the manifold of X.
class Coordinates {
 public:
  /// Whether Y differs from X on any rank.
  bool active() const { return scaled_ || mixed(); }
  bool mixed() const { return !mixed_entries_.empty(); }
  /// The diagonal of S, which is empty for the identity.
  const Vector& row_scales() const { return row_scales_; }

  /// S ← S · diag(factors).
  void scale_rows(const Vector& factors);
  /// Gives these entries of X a row of U each. `inverse` is that of those rows' columns for the same entries.
  void mix(std::vector<Index> entries, Matrix rows, Matrix inverse);

  /// X, which is y itself or is left in `room`.
  const Matrix& to_user(const Matrix& y, Matrix& room) const;
  Matrix from_user(Matrix x) const;
  /// Turns a gradient in X into that in Y.
  void pull_back(Matrix& gradient) const;

 private:
  bool scaled_ = false;
  Vector row_scales_;
  std::vector<Index> mixed_entries_;
  Matrix mixing_rows_;
  Matrix inverse_;
};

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
  std::vector<double> levels_;  // The distinct entries of S.
};

/// Where the Euclidean factors of the manifold are in units of their own, or far from the origin, gives
/// `parts` coordinates in which all entries matter alike near the point x. All ranks call it.
void equilibrate(Parts& parts, const Matrix& x, std::uint64_t seed);

/// Where a map is far more sensitive to some rows of X than to others, gives the rows of its term their own
/// scales, if the term allows that. x is in the coordinates of the parts. All ranks call it.
void equilibrate_term(Parts& parts, Index term, const Matrix& x, std::uint64_t seed);

}  // namespace madmm
