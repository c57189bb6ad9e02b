#pragma once

#include <filesystem>

#include <madmm/io.hpp>

#include "base/asking.hpp"

namespace madmm::io {

/// Like read_mesh(), but a file may hold vertices alone.
MeshFile read_mesh_or_points(const std::filesystem::path& path, const RunContext& run = unwatched_run());

/// Refuses such a file.
void require_faces(const MeshFile& read, const std::filesystem::path& path);

}  // namespace madmm::io
