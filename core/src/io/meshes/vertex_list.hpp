#pragma once

#include <filesystem>
#include <span>
#include <vector>

#include <madmm/matrix.hpp>

#include "io/text/text_file.hpp"

// These read files with a vertex number on each line: maps, and the ground truth of .vts files.

namespace madmm::io {

/// Returns the first number of each line, less `first_vertex`. It must name one of `vertex_count` vertices.
std::vector<int> parse_vertex_list(const TextFile& file, int first_vertex, Index vertex_count);

}  // namespace madmm::io
