#pragma once

#include <functional>

#include <madmm/orbitals.hpp>

#include "base/run_context.hpp"

namespace madmm {

/// The stage by which a checkpoint is known as one of compressed_orbitals().
constexpr const char* orbitals_stage = "stable/orbitals";

/// Returns the result of a run that was stopped before it had any.
ModesResult without_modes(Index rows, Scalars scalars, const ModesSettings& settings, const Stopped& stopped,
                          RunContext& run);

/// Runs the solver of problems/modes on one Laplacian.
using ModesEngine = std::function<ModesResult(const ModesSettings&, const Options&)>;

/// Does the parts of compressed_modes() that need the spectrum: the price, the search for an energy error,
/// and dense operators, which go to compressed_orbitals(). Anything else is left to the engine. All ranks
/// call it.
ModesResult dispatch_modes(const Laplacian& laplacian, const ModesSettings& settings, const Options& options,
                           const Communicator& ranks, const ModesEngine& engine);

}  // namespace madmm
