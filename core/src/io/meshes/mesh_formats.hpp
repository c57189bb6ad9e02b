#pragma once

#include <span>
#include <string>
#include <vector>

#include "io/meshes/mesh_file.hpp"
#include "io/text/text_file.hpp"

// The readers behind read_mesh, and what they share.

namespace madmm::io {

MeshFile parse_obj(const TextFile& file);
MeshFile parse_off(const TextFile& file);
bool is_binary_off(std::string_view bytes);
MeshFile parse_binary_off(const std::string& name, std::string_view bytes, const RunContext& run);
MeshFile parse_ply(const std::string& name, std::string bytes, const RunContext& run);
MeshFile parse_stl(const std::string& name, std::string bytes, const RunContext& run);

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

  /// Adds the vertices and faces of the next part of the same file.
  void append(const MeshBuilder& part);

  /// A polygon becomes the fan from its first corner, unless that would fold over.
  MeshFile finish() &&;

 private:
  struct Polygon {
    std::size_t first_triangle;
    std::size_t triangles;
  };

  MeshFile file_;
  std::vector<Polygon> polygons_;
};

/// Reads three coordinates from the front of a text.
inline std::array<double, 3> take_point(std::string_view& line, const TextFile& file) {
  std::array<double, 3> point{};
  for (double& coordinate : point) coordinate = file.number(take_word(line), "a coordinate");
  return point;
}

}  // namespace madmm::io
