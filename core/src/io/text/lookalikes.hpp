#pragma once

#include <span>
#include <string>
#include <vector>

namespace madmm::io {

/// In a list of pairs, a name that is spelled in two ways silently becomes two points. This gives a warning
/// if some of the different `names` agree but for case, accents, width or a final full stop.
std::vector<std::string> lookalike_warnings(const std::string& file, std::span<const std::string> names);

}  // namespace madmm::io
