#include "io/mesh_file.hpp"

#include <utility>

#include "io/input_file.hpp"
#include "io/mesh_formats.hpp"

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

MeshFile read_mesh_or_points(const std::filesystem::path& path) {
  std::string bytes = read_bytes(path);
  const std::string format = mesh_format_of(path, bytes);
  MeshFile read;
  if (format == "ply" || format == "stl") {
    read = (format == "ply" ? parse_ply : parse_stl)(path.string(), std::move(bytes));
  } else if (format == "off" && is_binary_off(bytes)) {
    read = parse_binary_off(path.string(), bytes);
  } else {
    read = (format == "off" ? parse_off : parse_obj)(TextFile(path.string(), std::move(bytes)));
  }
  require(!read.mesh.vertices.empty(), path.string(),
          ": the file has no vertices. It is cut off, or is no OBJ, OFF, PLY or STL");
  return read;
}

MeshFile read_mesh(const std::filesystem::path& path) {
  MeshFile read = read_mesh_or_points(path);
  require(!read.mesh.triangles.empty(), path.string(), ": the file has ", read.mesh.vertices.size(),
          " vertices and no faces. If it is cut off, export or copy it again");
  return read;
}

}  // namespace madmm::io
