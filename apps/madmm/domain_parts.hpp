#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include <madmm/modes.hpp>

#include "domain_input.hpp"
#include "geometry/divided_laplacian.hpp"

// A domain of which each rank reads a part. All ranks make each call.

namespace madmm::app {

struct DomainPart {
  Domain domain;  ///< Without masses and stiffness.
  StoredRows rows;
  std::string guess;
};

/// Nothing for a file that cannot be read in parts, or a problem that cannot be divided. Throws
/// NeedsWholeInput for one that needs a repair.
std::optional<DomainPart> read_domain_part(const std::filesystem::path& path, const DomainFlags& flags,
                                           const ModesSettings& settings, const Job& job);

/// Adds --mass and --coordinates, which pass through rank 0, and tells the job what was read. The `rows` are
/// those of the part, and get the masses.
Domain complete_domain_part(DomainPart part, const std::filesystem::path& path, const DomainFlags& flags,
                            Job& job, StoredRows& rows);

/// Brings each rank its run of rows, all of which rank 0 has.
Halo from_root(Index own_rows, const Communicator& ranks);

}  // namespace madmm::app
