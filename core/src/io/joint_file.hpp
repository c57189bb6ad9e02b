#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include <madmm/match.hpp>

// The joint coordinates of one shape. All numbers are little-endian:
//
//   8 bytes    "MADMM-JC"
//   uint32     format version, 1
//   uint32     r, the rows;   uint32 d, the dimensions;   uint32 n, the vertices
//   uint64     a mark that all files of one match share
//   float32    r × d coordinates, by rows
//   int32      n rows of the vertices, then r vertices of the rows
//   uint32     CRC-32 of all the bytes before it

namespace madmm::io {

struct JointFile {
  JointCoordinates coordinates;
  std::uint64_t mark = 0;
};

std::string joint_file_bytes(const JointCoordinates& coordinates, std::uint64_t mark);

/// `name` is for messages.
JointFile parse_joint_file(std::string_view name, std::string_view bytes);

}  // namespace madmm::io
