#pragma once

#include <optional>

#include <madmm/laplacian.hpp>
#include <madmm/modes.hpp>

#include "checkpoint/fingerprint.hpp"

namespace madmm {

/// Throws an InputError that names the first fault.
void validate(const Laplacian& laplacian, const ModesSettings& settings);

/// Refuses blocks of this width that will not fit the memory, with the estimate.
void require_room_for_modes(Index rows, Index width, Index count,
                            const Communicator& ranks = single_process());

/// Refuses a start or a dense result that does not suit so many vertices, and more modes than rows.
void validate_sizes(const ModesSettings& settings, Index vertices, std::int64_t rows);

void describe(const ModesSettings& settings, Fingerprint& input);
void describe(const Laplacian& laplacian, const ModesSettings& settings, Fingerprint& input);

/// A diagonal entry this many times the strongest couplings pins its row.
constexpr double pinning_ratio = 1e9;

/// Finite-element codes pin a boundary row by a huge diagonal entry, under whose rounding all the low
/// energies would drown. This leaves such rows out, as the modes are zero there. It gives nothing if there
/// are none.
std::optional<Laplacian> without_pinned_rows(const Laplacian& laplacian, Index count);

/// The rows of the result.
inline Index vertex_count(const Laplacian& laplacian) {
  return laplacian.row_of_vertex.empty() ? laplacian.mass.size() : std::ssize(laplacian.row_of_vertex);
}

}  // namespace madmm
