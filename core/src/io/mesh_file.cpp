#include "io/mesh_file.hpp"

#include <utility>

#include "io/input_file.hpp"
#include "io/mesh_formats.hpp"

namespace madmm::io {

bool is_mesh_format(const std::filesystem::path& path) {
  const std::string format = format_of(path);
  return format == "obj" || format == "off";
}

MeshFile read_mesh_or_points(const std::filesystem::path& path) {
  const TextFile file(path);
  return format_of(path) == "off" ? parse_off(file) : parse_obj(file);
}

MeshFile read_mesh(const std::filesystem::path& path) {
  MeshFile read = read_mesh_or_points(path);
  require(!read.mesh.triangles.empty(), path.string(), ": the file has ", read.mesh.vertices.size(),
          " vertices and no faces. If it is cut off, export or copy it again");
  return read;
}

}  // namespace madmm::io
