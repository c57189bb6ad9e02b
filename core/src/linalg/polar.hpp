#pragma once

#include <madmm/communicator.hpp>
#include <madmm/matrix.hpp>

#include "kernels/block.hpp"

namespace madmm {

/// G^-½ of a k×k Gram matrix G = YᵀY, so that Y G^-½ is the polar factor of Y: the nearest matrix with
/// orthonormal columns. Its error is about the rounding unit times the condition number of G.
///
/// The Newton–Schulz iteration needs only products, allocates nothing, and ends in two or three rounds when G
/// is near the identity, as it is after a step on the Stiefel manifold.
class InverseSqrt {
 public:
  explicit InverseSqrt(Index size);

  /// Returns false if `gram` is not finite, or singular to working precision.
  [[nodiscard]] bool compute(Block<const double> gram);

  const Matrix& result() const { return inverse_root_; }

 private:
  Matrix root_;
  Matrix inverse_root_;
  Matrix step_;
  Matrix scratch_;
};

/// Returns the polar factor of a tall matrix or, where its rank is deficient, some orthonormal basis around
/// its columns.
Matrix orthonormalised(Matrix tall);

/// Does the same for rows that are divided among ranks. The columns must then be independent.
Matrix orthonormalised(Matrix tall, const Communicator& ranks);

}  // namespace madmm
