#pragma once

#include <span>

#include <madmm/laplacian.hpp>
#include <madmm/modes.hpp>

#include "linalg/divided_rows.hpp"

namespace madmm {

/// A multiplier Λ of XᵀX = I, and its largest eigenvalue λ, counted from the bottom of the spectrum.
struct OrthogonalityMultiplier {
  Csr matrix;
  double lambda = 0;
};

/// What a solve ends with.
struct SolvedModes {
  Csr x;  // X = √m Φ has its rows in the solver's order.
  OrthogonalityMultiplier multiplier;
};

/// Fills in the energies, supports, objective and stationarity of a result whose μ is set, and returns Φ with
/// the rows of the Laplacian. Row i of that stands at place[i] in the solver's order.
Csr extract_modes(SolvedModes solved, const Laplacian& laplacian, const Border& border,
                  std::span<const int> place, ModesResult& result);

/// Warns if the modes cover far more or less than this share.
void warn_of_missed_support(double asked, ModesResult& result);

/// Fills in the modes, from the row of each vertex.
void store_modes(const Csr& modes, bool dense, ModesResult& result);

/// Modes that are single vertices can keep a trace of each other, which fades only slowly. This removes it.
void round_if_single_vertices(Csr& x, const Communicator& ranks);

}  // namespace madmm
