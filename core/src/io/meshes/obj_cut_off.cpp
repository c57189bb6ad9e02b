#include <algorithm>
#include <string>

#include "base/boundary_vertices.hpp"
#include "io/meshes/mesh_formats.hpp"

namespace madmm::io {
namespace {

struct VertexCounts {
  Index unused = 0;
  Index open = 0;  // So many are on an edge of a single triangle.
};

VertexCounts count_vertices(const Mesh& mesh) {
  const std::vector<VertexKind> states = classify_vertices(mesh);
  return {std::count(states.begin(), states.end(), VertexKind::isolated),
          std::count(states.begin(), states.end(), VertexKind::boundary)};
}

/// Says whether a face loses its slashes, as "f 1/1 2/2 3" does.
bool lacks_slashes(std::string_view face) {
  const auto slashes = [](std::string_view word) { return std::count(word.begin(), word.end(), '/'); };
  face = trim(face);
  const std::string_view last_corner = face.substr(face.find_last_of(" \t") + 1);
  return slashes(last_corner) < slashes(take_word(face));
}

/// A vertex number that has lost a digit names a far vertex.
bool last_triangle_is_far_too_long(const Mesh& mesh) {
  const auto length = [&](const std::array<int, 3>& triangle) {
    double longest = 0;
    for (int axis = 0; axis < 3; ++axis) {
      const auto [low, high] =
          std::minmax({mesh.vertices[triangle[0]][axis], mesh.vertices[triangle[1]][axis],
                       mesh.vertices[triangle[2]][axis]});
      longest = std::max(longest, high - low);
    }
    return longest;
  };
  const double last = length(mesh.triangles.back());
  return std::all_of(mesh.triangles.begin(), mesh.triangles.end() - 1,
                     [&](const auto& other) { return 3 * length(other) < last; });
}

}  // namespace

void notice_cut_off_obj(const TextFile& file, MeshFile& read) {
  constexpr Index typed_by_hand = 20;  // A file with so few faces may have been typed.
  if (read.faces <= typed_by_hand) return;
  const Index vertices = std::ssize(read.mesh.vertices);
  const Index triangles = std::ssize(read.mesh.triangles);
  const VertexCounts counts = count_vertices(read.mesh);
  if (counts.open == 0) return;

  std::string sign;
  if (20 * counts.unused > vertices) sign = concat(counts.unused, " vertices are in no face");
  // Small patches and soups have many of their vertices on the boundary too.
  if (triangles > 1000 && 3 * triangles > 2 * vertices && 4 * counts.open > vertices)
    sign = "it is full of holes";

  const std::string_view last_line = file.text().substr(file.text().rfind('\n') + 1);
  if (std::string_view face = last_line; take_word(face) == "f") {
    if (lacks_slashes(face) || last_triangle_is_far_too_long(read.mesh)) sign = "its last face is unfinished";
  }
  if (!last_line.empty() && !sign.empty()) {
    file.fail(last_line, "the file seems to be cut off: it ends within a line, its surface is open, and ",
              sign, ". Export or copy it again, or end the line if nothing is missing");
  }
  if (last_line.empty() && sign.empty()) return;
  read.warnings.push_back(concat(file.name(), " may be cut off: its surface is open, and ",
                                 sign.empty() ? "its last line has no end" : sign, '.'));
}

}  // namespace madmm::io
