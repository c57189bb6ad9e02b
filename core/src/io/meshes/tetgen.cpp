#include <algorithm>

#include "io/meshes/mesh_formats.hpp"

// This file reads the .node and .ele files of TetGen's manual, section 5.2. Shewchuk's Triangle writes the
// same in the plane.

namespace madmm::io {
namespace {

/// Calls read(line) for each of the `count` lines that are left.
template <class Read>
void for_tetgen_lines(const TextFile& file, std::string_view text, Index count, std::string_view items,
                      const Read& read) {
  for (Index item = 0; item < count; ++item) {
    const std::string_view line = take_content_line(text, '#');
    if (line.empty()) file.fail_cut_off(item, count, items);
    read(line);
  }
  if (const std::string_view surplus = take_content_line(text, '#'); !surplus.empty())
    file.fail(surplus, "more follows the ", count, ' ', items,
              " that the header promises. Correct its count");
}

/// Reads the nodes, and returns their dimension.
std::int64_t read_tetgen_nodes(const TextFile& file, MeshBuilder& builder, NodeTags& tags) {
  std::string_view text = file.text();
  std::string_view header = take_content_line(text, '#');
  const Index count = file.count(take_word(header), "nodes", 6);
  const std::int64_t dimension = header.empty() ? 3 : file.integer(take_word(header), "the dimension");
  if (dimension != 2 && dimension != 3)
    file.fail(header, "the dimension is ", dimension, ", and must be 2 or 3");
  for_tetgen_lines(file, text, count, "nodes", [&](std::string_view line) {
    tags.add(file.integer(take_word(line), "a node's number"));
    auto& point = builder.vertices().emplace_back();
    for (int axis = 0; axis < dimension; ++axis) point[axis] = file.number(take_word(line), "a coordinate");
  });
  if (const auto twice = tags.finish())
    refuse(file.name(), ": node ", *twice, " is defined twice. Renumber the nodes");
  return dimension;
}

}  // namespace

ParsedMesh parse_tetgen(const TextFile& nodes, const TextFile& elements) {
  MeshBuilder builder;
  NodeTags tags;
  const std::int64_t dimension = read_tetgen_nodes(nodes, builder, tags);
  std::string_view text = elements.text();
  std::string_view header = take_content_line(text, '#');
  const Index count = elements.count(take_word(header), "elements", 8);
  const std::int64_t size =
      header.empty() ? dimension + 1 : elements.integer(take_word(header), "the nodes of an element");
  const bool solid = dimension == 3 && (size == 4 || size == 10);
  if (!solid && size != 3 && size != 6)
    elements.fail(header, "elements of ", size, " nodes in ", dimension,
                  " dimensions are neither triangles nor tetrahedra");
  for_tetgen_lines(elements, text, count, "elements", [&](std::string_view line) {
    elements.integer(take_word(line), "an element's number");
    std::array<int, 10> corners{};
    for (int& corner : std::span(corners).first(size)) {
      const std::int64_t tag = elements.integer(take_word(line), "a node's number");
      const std::optional<int> vertex = tags.vertex_of(tag);
      if (!vertex)
        elements.fail(line, "this element uses node ", tag, ", which ", nodes.name(), " does not define");
      corner = *vertex;
    }
    if (size > 4) builder.count_curved_cell();
    solid ? builder.add_tetrahedron(std::span(corners).first(4))
          : builder.add_face(std::span(corners).first(3));
  });
  ParsedMesh file = std::move(builder).finish();
  file.names = tags.names();
  return file;
}

}  // namespace madmm::io
