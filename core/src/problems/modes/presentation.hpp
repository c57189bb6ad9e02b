#pragma once

#include <span>

#include <madmm/laplacian.hpp>
#include <madmm/modes.hpp>

#include "problems/modes/stationarity.hpp"

namespace madmm {

/// What a solve ends with.
struct SolvedModes {
  Csr x;  // √m Φ, with the rows in the solver's order.
  OrthogonalityMultiplier multiplier;
};

/// Fills in the modes, energies, supports, objective and stationarity of a result whose μ is set. Row i of
/// the Laplacian stands at place[i] in the solver's order.
void present(SolvedModes solved, const Laplacian& laplacian, std::span<const int> place, bool dense,
             ModesResult& result);

/// Modes that are single vertices can keep a trace of each other, which fades only slowly. This removes it.
void round_if_single_vertices(Csr& x);

}  // namespace madmm
