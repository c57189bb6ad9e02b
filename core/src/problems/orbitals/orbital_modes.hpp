#pragma once

#include <functional>

#include <madmm/orbitals.hpp>

#include "base/run_context.hpp"

namespace madmm {

/// The stage by which a checkpoint is known as one of compressed_orbitals().
constexpr const char* orbitals_stage = "stable/orbitals";

/// The result of a run that was stopped before it had any.
ModesResult without_modes(Index rows, Scalars scalars, const ModesSettings& settings, const Stopped& stopped,
                          RunContext& run);

/// The engine of compressed_modes(), on one Laplacian.
using ModesEngine = std::function<ModesResult(const ModesSettings&, const Options&)>;

/// compressed_modes() with all that needs the spectrum: the price, the search for an energy error, and dense
/// operators, which go to compressed_orbitals(). Anything else is the engine's alone. All ranks call it.
ModesResult modes_beside_spectrum(const Laplacian& laplacian, const ModesSettings& settings,
                                  const Options& options, const Communicator& ranks,
                                  const ModesEngine& engine);

}  // namespace madmm
