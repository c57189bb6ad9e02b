#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include <madmm/match.hpp>

#include "io/joint_file.hpp"

namespace madmm::app {

/// Two shapes in the output folder of an earlier match.
struct StoredPair {
  /// A shape may also be named by its file. Refuses shapes of different matches.
  StoredPair(const std::filesystem::path& folder, const std::string& from_shape, const std::string& to_shape);

  std::string from_name;
  std::string to_name;
  io::JointFile from;
  io::JointFile to;
};

/// The names of all shapes in such a folder, in order.
std::vector<std::string> stored_shapes(const std::filesystem::path& folder);

}  // namespace madmm::app
