#pragma once

#include <optional>

#include "linalg/polar.hpp"
#include "problems/modes/packing.hpp"

namespace madmm {

/// Finds the C for which X + XC is orthonormal, from the Gram matrix of X. Where each mode has a column, that
/// is the polar factor. In windows it is a Newton–Schulz step, and only nearly right, as XC is cut to them.
class Retraction {
 public:
  /// The arguments must outlive this object.
  Retraction(const Windows& windows, const PairHalo& halo);

  /// Returns false if X has lost its rank, or is not finite. All ranks call it, each with the rows of its
  /// modes.
  [[nodiscard]] bool compute(const Vector& gram);
  /// Returns the greatest norm of a mode in that X.
  double longest_column() const { return longest_; }
  /// Returns C, by pairs.
  const Vector& correction() const { return correction_; }
  /// Says whether X + XC is still so far from orthonormal that it should be corrected again.
  bool needs_another_pass() const { return needs_another_pass_; }

  /// Sets X ← X + X̃C.
  void apply(const Packing& packing, Matrix& x) const;

  /// For each pair, this is the sum of the shares of each mode that the other's window covers. Global windows
  /// need none.
  Vector coverage;

 private:
  void newton_schulz_step(const Vector& gram);

  const Windows& windows_;
  const PairHalo& halo_;
  std::optional<InverseSqrt> polar_;
  Vector correction_;
  Vector scale_;
  Vector radii_;
  double longest_ = 1;
  bool needs_another_pass_ = false;
};

}  // namespace madmm
