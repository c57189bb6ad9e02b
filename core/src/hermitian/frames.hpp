#pragma once

#include <madmm/communicator.hpp>

#include "hermitian/field.hpp"

namespace madmm {

/// The geometry of XᴴSX = I. An empty overlap is the identity, and only then may ranks share the rows.
struct Frames {
  Field field;
  const Operator& overlap;
  const Communicator& ranks = single_process();

  /// aᴴb over all ranks.
  Matrix gram(const Matrix& a, const Matrix& b) const;

  /// x ← x (xᴴSx)^-½, or false if the columns of x are dependent. It loses digits where they nearly are.
  bool normalise(Matrix& x) const;
  /// The same to all digits, for any x.
  void place(Matrix& x) const;

  /// The Hermitian Λ for which the normal vector SXΛ is nearest to v, given SX.
  Matrix multiplier(const Matrix& normals, const Matrix& v) const;
};

}  // namespace madmm
