#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include <madmm/laplacian.hpp>
#include <madmm/modes.hpp>
#include <madmm/operator_rows.hpp>

#include "checkpoint/checkpointer.hpp"

namespace madmm {

/// Throws an InputError that names the first fault.
void validate(const Laplacian& laplacian, const ModesSettings& settings);
/// Checks the rows that each rank passes, and throws on all ranks. Returns the number of all rows.
std::int64_t validate(const OperatorRows& rows, const ModesSettings& settings, const Communicator& ranks);

/// Refuses blocks of this width that will not fit the memory, with the estimate.
void require_room_for_modes(Index rows, Index width, Index count,
                            const Communicator& ranks = single_process());

/// Adds the settings to the fingerprint of a checkpoint.
void describe(const ModesSettings& settings, Fingerprint& input);

/// Gives a checkpoint the fingerprint of its problem, which does not depend on how the rows are divided. A
/// file of format 1 needs the first overload.
void identify(Checkpointer& checkpoint, const Laplacian& laplacian, const ModesSettings& settings);
void identify(Checkpointer& checkpoint, const OperatorRows& rows, const ModesSettings& settings,
              const Communicator& ranks);

/// Finite-element codes pin a boundary row by a huge diagonal entry, under whose rounding all the low
/// energies would drown. The modes are zero there, so such rows are left out. All ranks call it.
std::vector<int> pinned_rows(const OperatorRows& rows, Index count, const Communicator& ranks);
/// Returns the operator without its pinned rows, or nothing if it has none.
std::optional<Laplacian> without_pinned_rows(const Laplacian& laplacian, Index count);

}  // namespace madmm
