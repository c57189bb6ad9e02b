#pragma once

#include <array>
#include <span>

#include "kernels/tiles.hpp"
#include "linalg/dense.hpp"
#include "linalg/level.hpp"
#include "linalg/multigrid.hpp"

namespace madmm {

/// Improves a guess at the lowest eigenvectors of levels.front() by locally optimal block conjugate gradients
/// (Knyazev, 2001), preconditioned by multigrid.
class Lobpcg {
 public:
  /// The levels must outlive this object.
  Lobpcg(std::span<const Level> levels, Matrix guess);

  /// Returns whether the first `count` vectors reached the tolerance. It bounds their preconditioned
  /// residuals, which are about their errors.
  bool iterate(Index count, double tolerance, int most_iterations, const RunContext& run);

  Eigenpairs take_pairs() { return {values_, std::move(basis_[vectors])}; }

 private:
  enum BasisBlock { vectors, corrections, steps, part_count };

  Vector precondition_residuals();
  void rayleigh_ritz(Index parts);

  const Level& level_;
  std::array<Matrix, part_count> basis_;
  Matrix work_;
  Vector values_;
  Multigrid preconditioner_;
  TileSums sums_;
};

}  // namespace madmm
