#pragma once

#include <filesystem>
#include <span>
#include <vector>

#include <madmm/matrix.hpp>

#include "io/text_file.hpp"

// Files with a vertex number on each line: maps, and the ground truth of .vts files.

namespace madmm::io {

/// The first number of each line, less `first_vertex`. It must name one of `vertex_count` vertices.
std::vector<int> read_vertex_list(const TextFile& file, int first_vertex, Index vertex_count);

std::string vertex_list_text(std::span<const int> vertices, int first_vertex = 0);

}  // namespace madmm::io
