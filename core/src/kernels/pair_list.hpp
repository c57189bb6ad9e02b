#pragma once

#include "kernels/block.hpp"
#include "kernels/pair_losses.hpp"
#include "kernels/tiles.hpp"

// These passes over a sparse list of pairs run on all threads. Below, e = yᵢ − yⱼ and q = pᵢ − pⱼ.

namespace madmm::kernels {

/// A view of pairs in compressed rows. A pair stands in the rows of both of its points, whose copies of λ
/// stay equal to the bit, so that a thread writes to its own rows alone.
struct PairList {
  Index points = 0;
  const Index* starts = nullptr;  // There is one more than there are points.
  const int* partners = nullptr;
  const double* distances = nullptr;   // They are not squared.
  const double* weights = nullptr;     // This is null where all are 1.
  const float* stiffnesses = nullptr;  // These are the c. Any positive ones give the same solution.
  const double* uppers = nullptr;      // If there are upper bounds, `distances` are the lower ones.
  NonsmoothLoss loss = NonsmoothLoss::squared;

  double weight(Index entry) const { return weights != nullptr ? weights[entry] : 1; }
};

/// Sums over the pairs from which the X-step's cost along a line follows. Here b = 2e·q.
struct LineSums {
  double linear = 0;   // Σ c b²
  double mixed = 0;    // Σ c b ‖q‖²
  double quartic = 0;  // Σ c ‖q‖⁴
  double spread = 0;   // Σ w ‖q‖²
};

/// Takes the Z-step of pair_losses.hpp, with a multiplier per entry. A row of `forces` is [Σ λe, Σ Δλ e], and
/// one of `blocks` is the lower triangle, row by row, of Σ (4c eeᵀ + w/ρ I).
PairSums sweep(const PairList& list, Block<const double> y, double rho, double* multipliers,
               Block<double> forces, Block<double> blocks, TileSums& sums);

/// outᵢ ← Σ (4c eeᵀ + w/ρ I) q. A row of `line` is [yᵢ, pᵢ], so that a partner costs one cache miss.
void curvature_product(const PairList& list, Block<const double> line, double rho, Block<double> out);

LineSums line_sums(const PairList& list, Block<const double> line, TileSums& sums);

/// Returns the sum of the loss. Sets its gradient, and for each point the lower triangle of a preconditioner.
double smooth_pass(const PairList& list, const SmoothLoss& loss, Block<const double> y,
                   Block<double> gradient, Block<double> blocks, TileSums& sums);

}  // namespace madmm::kernels
