#pragma once

#include <vector>

#include <madmm/matrix.hpp>

namespace madmm {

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

}  // namespace madmm
