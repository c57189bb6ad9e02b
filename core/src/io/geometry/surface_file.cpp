#include <madmm/io.hpp>

#include <utility>

#include "io/meshes/mesh_file.hpp"
#include "io/text/input_file.hpp"

namespace madmm::io {

MeshFile read_mesh(const std::filesystem::path& path, const Options& options) {
  ParsedMesh read = read_mesh_or_points(path, ReadingRun(path, options));
  require_faces(read, path);
  MeshFile file{std::move(read.mesh), read.faces, std::move(read.repairs), std::move(read.warnings),
                std::move(read.guess)};
  if (!read.tetrahedra.empty()) {
    file.mesh = boundary_of({std::move(file.mesh.vertices), std::move(read.tetrahedra)}, options);
    file.guess += " Its boundary is used.";
  }
  return file;
}

}  // namespace madmm::io
