#pragma once

#include <optional>

#include "linalg/polar.hpp"
#include "problems/modes/packing.hpp"

namespace madmm {

/// Finds the C for which X + XC is orthonormal, from the Gram matrix of X. Where each mode has a column, that
/// is the polar factor. In windows it is a Newton–Schulz step, and only nearly right, as XC is cut to them.
class Retraction {
 public:
  explicit Retraction(const Windows& windows);

  /// False if X has lost its rank, or is not finite.
  [[nodiscard]] bool compute(const Vector& gram);
  /// The greatest norm of a mode in that X.
  double longest_column() const { return 1 / scale_.minCoeff(); }
  /// C, by pairs.
  const Vector& correction() const { return correction_; }
  /// Whether X + XC is still so far from orthonormal that it should be corrected again.
  bool is_rough() const { return rough_; }

  /// X ← X + X̃C.
  void apply(const Packing& packing, Matrix& x) const;

  /// For each pair, the shares of each mode that the other's window covers, summed. Whole windows need none.
  Vector cover;

 private:
  const Windows& windows_;
  std::optional<InverseSqrt> polar_;
  Vector correction_;
  Vector scale_;
  Vector crowding_;
  bool rough_ = false;
};

}  // namespace madmm
