#pragma once

#include <optional>
#include <string>

namespace madmm {

/// Returns where a section of a file of format 1 belongs in today's format. That format has no stable part,
/// so this picks out what a warm start needs. The rest, which only the engine of release 0.1 understands, has
/// no place.
std::optional<std::string> section_from_format_1(const std::string& name);

}  // namespace madmm
