#include "io/meshes/mesh_file.hpp"

#include <algorithm>
#include <utility>

#include "io/meshes/mesh_formats.hpp"
#include "io/text/input_file.hpp"

namespace madmm::io {
namespace {

enum class MeshFormat { none, obj, off, ply, stl, vtk, gmsh, tetgen, freesurfer };

constexpr std::array mesh_format_names{"OBJ",
                                       "OBJ",
                                       "OFF",
                                       "PLY",
                                       "STL",
                                       "legacy VTK",
                                       "Gmsh's format",
                                       "TetGen's format",
                                       "FreeSurfer's format"};

MeshFormat format_by_extension(const std::filesystem::path& path) {
  using enum MeshFormat;
  static constexpr std::pair<std::string_view, MeshFormat> known[] = {
      {"obj", obj},         {"off", off},
      {"coff", off},        {"noff", off},
      {"cnoff", off},       {"ply", ply},
      {"stl", stl},         {"vtk", vtk},
      {"msh", gmsh},        {"node", tetgen},
      {"ele", tetgen},      {"white", freesurfer},
      {"pial", freesurfer}, {"inflated", freesurfer},
      {"surf", freesurfer}};
  const auto* found =
      std::ranges::find(known, format_of(path), [](const auto& entry) { return entry.first; });
  return found == std::end(known) ? none : found->second;
}

/// Tells the format by a start that no table could have.
MeshFormat format_by_magic(std::string_view bytes) {
  if (bytes.starts_with("\xff\xff\xfe")) return MeshFormat::freesurfer;
  if (bytes.starts_with("\xef\xbb\xbf")) bytes.remove_prefix(3);
  const std::string head = lower_case(trim(bytes.substr(0, 64)));
  if (head.starts_with("# vtk datafile")) return MeshFormat::vtk;
  if (head.starts_with("$meshformat")) return MeshFormat::gmsh;
  std::string_view lines = head;
  const std::string_view first = trim(take_line(lines));
  if (first == "ply" && (lines.starts_with("format ") || lines.starts_with("comment ")))
    return MeshFormat::ply;
  return first == "off" && to_integer(take_word(lines)) && to_integer(take_word(lines)) ? MeshFormat::off
                                                                                        : MeshFormat::none;
}

/// A format's own first word counts for more than the extension. That of STL does not, as its header is free.
MeshFormat mesh_format_of(const std::filesystem::path& path, std::string_view bytes) {
  const MeshFormat named = format_by_extension(path);
  if (named == MeshFormat::stl) return named;
  if (const MeshFormat shown = format_by_magic(bytes); shown != MeshFormat::none) return shown;
  std::string_view line = take_content_line(bytes, '#');
  const std::string word = lower_case(take_word(line).substr(0, 8));
  if (word == "ply") return MeshFormat::ply;
  if (word.substr(0, word.find_last_not_of("0123456789") + 1).ends_with("off")) return MeshFormat::off;
  require(named != MeshFormat::freesurfer, path.string(),
          ": this is no FreeSurfer surface of triangles. Convert it: mris_convert FILE out.vtk");
  return named == MeshFormat::none && word == "solid" ? MeshFormat::stl : named;
}

/// Either of its two files names the mesh.
ParsedMesh read_tetgen(const std::filesystem::path& path, std::string bytes, const RunContext& run) {
  const bool nodes = format_of(path) == "node";
  const std::filesystem::path base = path.parent_path() / stem_of(path);
  const TextFile given(path.string(), std::move(bytes), run);
  for (const char* ending :
       {nodes ? ".ele" : ".node", nodes ? ".ELE" : ".NODE", nodes ? ".ele.gz" : ".node.gz"}) {
    std::error_code ignored;
    if (!std::filesystem::exists(base.string() + ending, ignored)) continue;
    const TextFile other(base.string() + ending, run);
    return nodes ? parse_tetgen(given, other) : parse_tetgen(other, given);
  }
  refuse(path.string(), ": a mesh of TetGen has two files, and ", base.string(), nodes ? ".ele" : ".node",
         " is missing. Copy it beside this one");
}

ParsedMesh parse_as(MeshFormat format, const std::filesystem::path& path, std::string bytes,
                    const RunContext& run) {
  const std::string name = path.string();
  switch (format) {
    case MeshFormat::ply:
      return parse_ply(name, std::move(bytes), run);
    case MeshFormat::stl:
      return parse_stl(name, std::move(bytes), run);
    case MeshFormat::vtk:
      return parse_vtk(name, std::move(bytes), run);
    case MeshFormat::gmsh:
      return parse_gmsh(name, std::move(bytes), run);
    case MeshFormat::tetgen:
      return read_tetgen(path, std::move(bytes), run);
    case MeshFormat::freesurfer:
      return parse_freesurfer(name, bytes, run);
    case MeshFormat::off:
      return is_binary_off(bytes) ? parse_binary_off(name, bytes, run)
                                  : parse_off(TextFile(name, std::move(bytes), run));
    default:
      return parse_obj(TextFile(name, std::move(bytes), run));
  }
}

}  // namespace

bool is_mesh_format(const std::filesystem::path& path) {
  return format_by_extension(path) != MeshFormat::none;
}

bool shows_mesh_format(std::string_view bytes) { return format_by_magic(bytes) != MeshFormat::none; }

ParsedMesh parse_mesh(const std::filesystem::path& path, std::string bytes, const RunContext& run) {
  const MeshFormat format = mesh_format_of(path, bytes);
  ParsedMesh read = parse_as(format, path, std::move(bytes), run);
  require(!read.mesh.vertices.empty(), path.string(),
          ": the file has no vertices. It is cut off, or is in no format of meshes that madmm reads");
  read.format = mesh_format_names[static_cast<int>(format)];
  read.guess = concat(path.string(), " was read as ",
                      read.tetrahedra.empty() ? "a surface" : "a solid of tetrahedra", " in ", read.format,
                      read.skipped_cells > 0 ? concat(", without its ", counted(read.skipped_cells, "cell"),
                                                      " of fewer dimensions")
                                             : "",
                      '.');
  return read;
}

ParsedMesh read_mesh_or_points(const std::filesystem::path& path, const RunContext& run) {
  return parse_mesh(path, read_bytes(path, run), run);
}

void require_faces(const ParsedMesh& read, const std::filesystem::path& path) {
  require(!read.mesh.triangles.empty() || !read.tetrahedra.empty(), path.string(), ": the file has ",
          read.mesh.vertices.size(), " vertices and no faces. ",
          read.is_cloud ? "" : "If it is cut off, export or copy it again. ",
          "madmm modes takes them for a cloud with --as points");
}

}  // namespace madmm::io
