#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

#include <madmm/match.hpp>

// A .joint file holds the joint coordinates of one shape. docs/match.md gives the bytes.

namespace madmm::io {

struct JointFile {
  JointCoordinates coordinates;
  std::uint64_t mark = 0;
};

std::string joint_file_bytes(const JointCoordinates& coordinates, std::uint64_t mark);

/// `name` is for messages.
JointFile parse_joint_file(std::string_view name, std::string_view bytes);
JointFile read_joint_file(const std::filesystem::path& path);

}  // namespace madmm::io
