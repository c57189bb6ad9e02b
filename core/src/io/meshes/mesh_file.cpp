#include "io/meshes/mesh_file.hpp"

#include <utility>

#include "io/meshes/mesh_formats.hpp"
#include "io/text/input_file.hpp"

namespace madmm::io {

namespace {

/// "off" for all its variants, and empty for what is no mesh format.
std::string mesh_format_of(const std::filesystem::path& path) {
  std::string format = format_of(path);
  if (format == "off" || format == "coff" || format == "noff" || format == "cnoff") return "off";
  return format == "obj" || format == "ply" || format == "stl" ? format : "";
}

/// A format's own first word counts for more than the extension. That of STL does not, as its header is free.
std::string mesh_format_of(const std::filesystem::path& path, std::string_view bytes) {
  std::string format = mesh_format_of(path);
  std::string_view line = take_content_line(bytes, '#');
  const std::string word = lower_case(take_word(line).substr(0, 8));
  if (format == "stl") return format;
  if (word == "ply") return "ply";
  if (word.substr(0, word.find_last_not_of("0123456789") + 1).ends_with("off")) return "off";
  return format.empty() && word == "solid" ? "stl" : format;
}

}  // namespace

bool is_mesh_format(const std::filesystem::path& path) { return !mesh_format_of(path).empty(); }

MeshFile read_mesh_or_points(const std::filesystem::path& path, const RunContext& run) {
  std::string bytes = read_bytes(path, run);
  const std::string format = mesh_format_of(path, bytes);
  MeshFile read;
  if (format == "ply" || format == "stl") {
    read = (format == "ply" ? parse_ply : parse_stl)(path.string(), std::move(bytes), run);
  } else if (format == "off" && is_binary_off(bytes)) {
    read = parse_binary_off(path.string(), bytes, run);
  } else {
    read = (format == "off" ? parse_off : parse_obj)(TextFile(path.string(), std::move(bytes), run));
  }
  require(!read.mesh.vertices.empty(), path.string(),
          ": the file has no vertices. It is cut off, or is no OBJ, OFF, PLY or STL");
  return read;
}

void require_faces(const MeshFile& read, const std::filesystem::path& path) {
  require(!read.mesh.triangles.empty(), path.string(), ": the file has ", read.mesh.vertices.size(),
          " vertices and no faces. If it is cut off, export or copy it again");
}

MeshFile read_mesh(const std::filesystem::path& path, const Options& options) {
  MeshFile read = read_mesh_or_points(path, ReadingRun(path, options));
  require_faces(read, path);
  return read;
}

}  // namespace madmm::io
