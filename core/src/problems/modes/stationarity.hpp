#pragma once

#include <madmm/laplacian.hpp>

#include "linalg/divided_rows.hpp"

namespace madmm {

/// A multiplier Λ of XᵀX = I, and its largest eigenvalue λ, counted from the bottom of the spectrum.
struct OrthogonalityMultiplier {
  Csr matrix;
  double lambda = 0;
};

/// What the original operator says of some modes. It owes nothing to the solver's levels or windows.
struct Assessment {
  Vector quadratic;  // φᵀWφ of each mode.
  /// ‖X − shrink(X − G/λ, μ√m/λ)‖/√k for G = 2HX − XΛ, over all rows and modes. It is zero exactly at a
  /// stationary point and its multiplier, so any Λ gives an upper bound.
  double stationarity = 0;
};

/// `modes` is Φ, with a row for each of the Laplacian's. The work follows its entries. Where a `border` joins
/// them to other ranks, all of these call it.
Assessment assess(const Laplacian& laplacian, const Border& border, const Csr& modes, double mu,
                  const OrthogonalityMultiplier& multiplier);

}  // namespace madmm
