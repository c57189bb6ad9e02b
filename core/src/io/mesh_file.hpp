#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include <madmm/laplacian.hpp>
#include <madmm/mesh.hpp>

namespace madmm::io {

/// A mesh with the file's own numbering of vertices. Coordinates are finite and indices in range.
struct MeshFile {
  Mesh mesh;
  Index faces = 0;              ///< As in the file, before polygons were cut into triangles.
  std::vector<Repair> repairs;  ///< Those made in reading, to be reported with the Laplacian's.
  std::vector<std::string> warnings;
};

/// Whether the extension is that of a mesh format.
bool is_mesh_format(const std::filesystem::path& path);

/// Reads OBJ, OFF, PLY or STL, perhaps gzipped. Under another extension the content decides.
MeshFile read_mesh(const std::filesystem::path& path);

/// Likewise, but a file may hold vertices alone.
MeshFile read_mesh_or_points(const std::filesystem::path& path);

}  // namespace madmm::io
