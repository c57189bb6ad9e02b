#include "io/meshes/vertex_list.hpp"

#include <madmm/io.hpp>

namespace madmm::io {

std::vector<int> parse_vertex_list(const TextFile& file, int first_vertex, Index vertex_count) {
  std::vector<int> vertices;
  std::string_view text = file.text();
  for (std::string_view line; !(line = take_content_line(text, '#')).empty();) {
    // SCAPE's and FAUST's .vts files go on with coordinates. In a pair, either number could be the vertex.
    const std::string_view word = take_word(line);
    if (!take_word(line).empty() && take_word(line).empty()) {
      file.fail(word,
                "this line has two numbers. Give only the vertex, on the line of the point that maps to it");
    }
    const std::int64_t number = file.integer(word, "a vertex number");
    if (number < first_vertex || number >= vertex_count + first_vertex) {
      file.fail(word, excerpt(word), " is out of range: the vertices are numbered from ", first_vertex,
                " to ", vertex_count - 1 + first_vertex);
    }
    vertices.push_back(static_cast<int>(number) - first_vertex);
  }
  require(!vertices.empty(), file.name(), " holds no vertex numbers");
  return vertices;
}

std::vector<int> read_vertex_list(const std::filesystem::path& path, int first_vertex, Index vertices,
                                  const Options& options) {
  const ReadingRun run(path, options);
  return parse_vertex_list(TextFile(path, run), first_vertex, vertices);
}

}  // namespace madmm::io
