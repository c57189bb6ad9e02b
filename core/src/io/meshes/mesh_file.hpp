#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include <madmm/io.hpp>

#include "base/polling.hpp"

namespace madmm::io {

/// What a file in a mesh format holds: a surface, a solid or vertices alone.
struct ParsedMesh : MeshFile {
  std::vector<std::array<int, 4>> tetrahedra;  ///< With these there are no triangles.
  std::vector<std::string> names;  ///< The file's numbers of the vertices, unless they just count up.
  std::string format;              ///< As "legacy VTK".
  bool is_cloud = false;           ///< Its header promises no faces. Only then may a vertex be NaN.
  Index skipped_cells = 0;         ///< Points, lines, and the faces of a solid.
};

/// Says whether the first bytes leave no doubt.
bool shows_mesh_format(std::string_view bytes);

ParsedMesh read_mesh_or_points(const std::filesystem::path& path, const RunContext& run = unstoppable_run());
/// Parses a mesh from its bytes.
ParsedMesh parse_mesh(const std::filesystem::path& path, std::string bytes, const RunContext& run);

/// Refuses a file of vertices alone.
void require_faces(const ParsedMesh& read, const std::filesystem::path& path);

}  // namespace madmm::io
