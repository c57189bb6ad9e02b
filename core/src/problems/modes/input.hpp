#pragma once

#include <optional>

#include <madmm/laplacian.hpp>
#include <madmm/modes.hpp>

#include "checkpoint/fingerprint.hpp"

namespace madmm {

/// Throws an InputError that names the first fault.
void validate(const Laplacian& laplacian, const ModesSettings& settings);

/// Refuses blocks of this width that will not fit the memory, with the estimate.
void require_room_for_modes(Index rows, Index width, Index count);

void describe(const Laplacian& laplacian, const ModesSettings& settings, Fingerprint& input);

/// Finite-element codes pin a boundary row by a huge diagonal entry, under whose rounding all the low
/// energies would drown. This leaves such rows out, as the modes are zero there. It gives nothing if there
/// are none.
std::optional<Laplacian> without_pinned_rows(const Laplacian& laplacian, Index count);

/// The rows of the result.
inline Index vertex_count(const Laplacian& laplacian) {
  return laplacian.row_of_vertex.empty() ? laplacian.mass.size() : std::ssize(laplacian.row_of_vertex);
}

}  // namespace madmm
