#pragma once

#include <madmm/modes.hpp>

#include "checkpoint/checkpointer.hpp"
#include "problems/modes/problem.hpp"

namespace madmm {

/// What a call brings besides its operator. The checkpoint knows its input by now.
struct ModesCall {
  const ModesSettings& settings;
  const Options& options;
  RunContext& run;
  Checkpointer& checkpoint;
  double free_share = 1;  // Of the mass, once the pinned rows are left out. Supports are shares of the whole.
};

/// Solves on the domain of a Laplacian, which is a rank's share or the whole. Returns Φ with its rows, and
/// fills in all the rest of the result. All ranks of the run call it.
Csr solve_modes(const Laplacian& laplacian, const ModesDomain& domain, const ModesCall& call,
                ModesResult& result);

}  // namespace madmm
