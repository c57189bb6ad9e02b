#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include <madmm/matrix.hpp>

#include "io/cell.hpp"

namespace madmm::io {

struct FunctionTable {
  Matrix values;  ///< A row per vertex and a column per function, all finite.
  std::vector<std::string> warnings{};
};

/// Reads the functions on a mesh from a NumPy array, or from a table that may have a header and labels.
FunctionTable read_functions(const std::filesystem::path& path, Index vertices, DecimalMark mark);

}  // namespace madmm::io
