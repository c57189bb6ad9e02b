#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include <madmm/matrix.hpp>

#include "io/cell.hpp"

namespace madmm::io {

struct FunctionTable {
  Matrix values;  ///< A row per vertex and a column per function, all finite.
  std::vector<std::string> warnings{};
};

/// The names that a file's header gives its functions, if it has one.
std::vector<std::string> read_function_names(const std::filesystem::path& path, DecimalMark mark);

/// Reads the functions on a mesh from a NumPy array, or from a table that may have a header and labels. If
/// the header has just the names in `order`, the columns come in that order.
FunctionTable read_functions(const std::filesystem::path& path, Index vertices, DecimalMark mark,
                             std::span<const std::string> order = {});

}  // namespace madmm::io
