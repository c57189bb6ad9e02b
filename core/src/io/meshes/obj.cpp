#include <algorithm>
#include <limits>
#include <utility>

#include "base/parallel_for.hpp"
#include "io/meshes/mesh_formats.hpp"

namespace madmm::io {
namespace {

/// Says whether the line goes on after a backslash. A comment, which may end in a path, does not.
bool is_continued(std::string_view line) {
  return line.ends_with('\\') && line.find('#') == std::string_view::npos;
}

/// Removes a line from the text, with those that continue it, and returns it without its comment.
std::string_view take_statement(std::string_view& text) {
  const char* const first = text.data();
  std::string_view line = take_line(text);
  while (is_continued(line) && !text.empty()) line = take_line(text);
  return {first, line.data() + std::min(line.find('#'), line.size())};
}

std::string_view take_argument(std::string_view& statement) {
  std::string_view word = take_word(statement);
  while (word == "\\") word = take_word(statement);
  if (word.ends_with('\\')) word.remove_suffix(1);
  return word;
}

/// Whole statements, which a thread reads by itself.
struct ObjPart {
  std::string_view text;
  std::int64_t vertices_before = 0;
  MeshBuilder builder{};
};

std::vector<ObjPart> cut_into_parts(std::string_view text) {
  constexpr std::size_t part_bytes = 1 << 19;
  std::vector<ObjPart> parts;
  while (!text.empty()) {
    std::size_t end = text.find('\n', part_bytes);
    while (end != std::string_view::npos && text[end - 1] == '\\') end = text.find('\n', end + 1);
    end = std::min(end, text.size() - 1) + 1;
    parts.push_back({.text = text.substr(0, end)});
    text.remove_prefix(end);
  }
  return parts;
}

void read_obj_vertices(ObjPart& part, const TextFile& file) {
  for (std::string_view text = part.text; !text.empty();) {
    std::string_view statement = take_statement(text);
    if (take_word(statement) != "v") continue;
    std::array<double, 3> point{};
    for (double& coordinate : point) coordinate = file.number(take_argument(statement), "a coordinate");
    part.builder.vertices().push_back(point);
  }
}

/// A corner is v, v/vt, v//vn or v/vt/vn. Numbers count from 1, or back from the last vertex so far.
int obj_corner(std::string_view word, std::int64_t so_far, std::int64_t vertices, const TextFile& file) {
  const std::string_view digits(word.begin(), std::find(word.begin(), word.end(), '/'));
  const std::int64_t number = file.integer(digits, "a vertex number");
  const std::int64_t vertex = number < 0 ? so_far + number : number - 1;
  if (vertex < 0 || vertex >= vertices) {
    file.fail(word, "the face uses vertex ", number, ", which is out of range: the file has ", vertices,
              " vertices, and OBJ numbers them from 1");
  }
  return static_cast<int>(vertex);
}

void read_obj_faces(ObjPart& part, std::int64_t vertices, const TextFile& file) {
  std::int64_t so_far = part.vertices_before;
  std::vector<int> corners;
  for (std::string_view text = part.text; !text.empty();) {
    std::string_view statement = take_statement(text);
    const std::string_view keyword = take_word(statement);
    if (keyword == "v") ++so_far;
    if (keyword != "f") continue;
    corners.clear();
    for (auto word = take_argument(statement); !word.empty(); word = take_argument(statement)) {
      corners.push_back(obj_corner(word, so_far, vertices, file));
    }
    if (corners.size() < 3) {
      file.fail(keyword, "a face needs three corners, and this one has ", corners.size(),
                ". If the file is cut off, export or copy it again");
    }
    part.builder.add_face(corners);
  }
}

}  // namespace

ParsedMesh parse_obj(const TextFile& file) {
  std::vector<ObjPart> parts = cut_into_parts(file.text());
  parallel_for(std::ssize(parts), [&](Index part) { read_obj_vertices(parts[part], file); });
  std::int64_t vertices = 0;
  for (ObjPart& part : parts) {
    part.vertices_before = vertices;
    vertices += std::ssize(part.builder.vertices());
  }
  require(vertices < std::numeric_limits<int>::max(), file.name(), ": over the limit of 2 billion vertices");
  parallel_for(std::ssize(parts), [&](Index part) { read_obj_faces(parts[part], vertices, file); });

  MeshBuilder builder;
  builder.vertices().reserve(vertices);
  builder.reserve_faces(2 * vertices);
  for (ObjPart& part : parts) builder.append(std::exchange(part.builder, {}));
  ParsedMesh read = std::move(builder).finish();
  notice_cut_off_obj(file, read);
  return read;
}

}  // namespace madmm::io
