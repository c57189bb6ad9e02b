#pragma once

#include <span>
#include <string>
#include <vector>

#include "io/meshes/mesh_file.hpp"
#include "io/meshes/node_tags.hpp"
#include "io/text/text_file.hpp"

// These are the readers behind read_mesh, and what they share.

namespace madmm::io {

ParsedMesh parse_obj(const TextFile& file);
ParsedMesh parse_off(const TextFile& file);
bool is_binary_off(std::string_view bytes);
ParsedMesh parse_binary_off(const std::string& name, std::string_view bytes, const RunContext& run);
ParsedMesh parse_ply(const std::string& name, std::string bytes, const RunContext& run);
ParsedMesh parse_stl(const std::string& name, std::string bytes, const RunContext& run);
ParsedMesh parse_vtk(const std::string& name, std::string bytes, const RunContext& run);
ParsedMesh parse_gmsh(const std::string& name, std::string bytes, const RunContext& run);
ParsedMesh parse_tetgen(const TextFile& nodes, const TextFile& elements);
ParsedMesh parse_freesurfer(const std::string& name, std::string_view bytes, const RunContext& run);

/// OBJ has no counts, so a file that is cut off is known only by its signs. Refuses it where they are clear,
/// and else adds a warning.
void notice_cut_off_obj(const TextFile& file, MeshFile& read);

/// Collects the vertices and faces of a file, in either order.
class MeshBuilder {
 public:
  std::vector<std::array<double, 3>>& vertices() { return file_.mesh.vertices; }
  void reserve_faces(Index faces) { file_.mesh.triangles.reserve(faces); }

  /// The reader has checked the corners to be in range. Fewer than three make no triangle.
  void add_face(std::span<const int> corners);

  /// The corners are checked likewise. A file with tetrahedra is a solid, and its faces are dropped.
  void add_tetrahedron(std::span<const int> corners) {
    file_.tetrahedra.push_back({corners[0], corners[1], corners[2], corners[3]});
  }
  /// Counts a point or a line.
  void skip_cell() { ++file_.skipped_cells; }
  /// Counts an element of a higher order, of which only the corners are added.
  void count_curved_cell() { ++curved_cells_; }
  /// The header promises no faces.
  void declare_cloud() { file_.is_cloud = true; }

  /// Adds the vertices and faces of the next part of the same file.
  void append(const MeshBuilder& part);

  /// A polygon becomes the fan from its first corner, unless that would fold over.
  ParsedMesh finish() &&;

 private:
  struct Polygon {
    std::size_t first_triangle;
    std::size_t triangles;
  };

  ParsedMesh file_;
  std::vector<Polygon> polygons_;
  Index curved_cells_ = 0;
};

/// Reads three coordinates from the front of a text.
inline std::array<double, 3> take_point(std::string_view& line, const TextFile& file) {
  std::array<double, 3> point{};
  for (double& coordinate : point) coordinate = file.number(take_word(line), "a coordinate");
  return point;
}

}  // namespace madmm::io
