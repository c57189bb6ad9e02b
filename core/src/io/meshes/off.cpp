#include <cmath>
#include <utility>

#include "io/meshes/mesh_formats.hpp"

namespace madmm::io {
namespace {

/// What the keyword [ST][C][N][4][n]OFF says. Texture, colour and normal only add values that are skipped.
struct OffLayout {
  bool homogeneous = false;
  std::int64_t dimension = 3;
  std::int64_t vertices = 0;
  std::int64_t faces = 0;
};

OffLayout take_off_header(std::string_view& text, const TextFile& file) {
  OffLayout layout;
  std::string_view line = take_content_line(text, '#');
  const auto next_word = [&] {
    if (trim(line).empty()) line = take_content_line(text, '#');
    return take_word(line);
  };
  // The keyword is optional, and some writers leave no blank after it.
  if (const std::size_t keyword = lower_case(line).find("off"); keyword != std::string::npos) {
    const std::string_view prefix = line.substr(0, keyword);
    if (prefix.find_first_not_of("STCN4nc") != std::string_view::npos) {
      file.fail(line, "expected the keyword OFF and found ", excerpt(line));
    }
    line.remove_prefix(keyword + 3);
    layout.homogeneous = prefix.find('4') != std::string_view::npos;
    if (prefix.ends_with('n')) {
      const std::string_view word = next_word();
      layout.dimension = file.integer(word, "the dimension");
      if (layout.dimension < 2 || layout.dimension > 3) file.fail(word, "the dimension must be 2 or 3");
    }
  }
  layout.vertices = file.count(next_word(), "vertices", 4);
  layout.faces = file.count(next_word(), "faces", 8);
  return layout;
}

std::array<double, 3> off_vertex(std::string_view line, const OffLayout& layout, const TextFile& file) {
  std::array<double, 3> point{};
  for (int axis = 0; axis < layout.dimension; ++axis)
    point[axis] = file.number(take_word(line), "a coordinate");
  if (!layout.homogeneous) return point;
  const double weight = file.number(take_word(line), "a homogeneous coordinate");
  for (double& coordinate : point) {
    if (!std::isfinite(coordinate /= weight)) file.fail(line, "the vertex lies at infinity");
  }
  return point;
}

void read_off_face(std::string_view line, const OffLayout& layout, const TextFile& file,
                   std::vector<int>& corners) {
  const std::int64_t count = file.integer(take_word(line), "a face's number of corners");
  if (count < 1) file.fail(line, "a face cannot have ", count, " corners. Check the counts in the header");
  corners.clear();
  while (std::ssize(corners) < count) {
    const std::int64_t vertex = file.integer(take_word(line), "a vertex number");
    if (vertex < 0 || vertex >= layout.vertices) {
      file.fail(line, "the face uses vertex ", vertex, ", which is out of range: the file has ",
                layout.vertices, " vertices, and OFF numbers them from 0");
    }
    corners.push_back(static_cast<int>(vertex));
  }
}

}  // namespace

ParsedMesh parse_off(const TextFile& file) {
  std::string_view text = file.text();
  const OffLayout layout = take_off_header(text, file);
  MeshBuilder builder;
  builder.vertices().reserve(layout.vertices);
  builder.reserve_faces(layout.faces);
  if (layout.faces == 0) builder.declare_cloud();

  for (std::int64_t v = 0; v < layout.vertices; ++v) {
    const std::string_view line = take_content_line(text, '#');
    if (line.empty()) file.fail_cut_off(v, layout.vertices, "vertices");
    builder.vertices().push_back(off_vertex(line, layout, file));
  }
  std::vector<int> corners;
  for (std::int64_t face = 0; face < layout.faces; ++face) {
    const std::string_view line = take_content_line(text, '#');
    if (line.empty()) file.fail_cut_off(face, layout.faces, "faces");
    read_off_face(line, layout, file, corners);
    builder.add_face(corners);
  }
  // Some writers list the edges next, with two numbers each.
  std::string_view surplus = take_content_line(text, '#');
  const std::string_view where = surplus;
  if (to_number(take_word(surplus)) && !take_word(surplus).empty() && !take_word(surplus).empty() &&
      !take_word(surplus).empty()) {
    file.fail(where, "more follows the ", layout.faces,
              " faces that the header promises. Correct its counts");
  }
  return std::move(builder).finish();
}

}  // namespace madmm::io
