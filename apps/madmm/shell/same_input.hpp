#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include <madmm/communicator.hpp>

// Ranks that solve different problems together would hang, or write nonsense. All ranks call these, and all
// get an InputError that says what differs.

namespace madmm::app {

/// Only --threads may differ.
void require_same_arguments(std::vector<std::string> arguments, const Communicator& ranks);

/// Files are read only if they are not the very same, as with copies on the disks of the nodes.
void require_same_files(std::span<const std::filesystem::path> paths, const Communicator& ranks);

}  // namespace madmm::app
