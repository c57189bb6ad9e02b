#pragma once

#include <string>

#include <madmm/io.hpp>

namespace madmm::io {

/// Adds a warning if what the file `name` holds reads well, but is unlikely to be what its user means to
/// solve.
void warn_if_unsuitable(DomainFile& domain, const std::string& name);

}  // namespace madmm::io
