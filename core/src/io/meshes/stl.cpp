#include <algorithm>
#include <bit>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "base/hash.hpp"
#include "io/bytes.hpp"
#include "io/meshes/mesh_formats.hpp"

namespace madmm::io {
namespace {

constexpr std::size_t stl_header_bytes = 84;  // They hold 80 of free text, and the number of triangles.
constexpr std::size_t stl_triangle_bytes = 50;

/// STL repeats a vertex in each of its triangles. This numbers them by first appearance.
class VertexNumbers {
 public:
  VertexNumbers(MeshBuilder& builder, std::size_t expected) : builder_(builder) {
    numbers_.reserve(expected);
  }

  int operator()(const std::array<double, 3>& point) {
    const auto [entry, is_new] = numbers_.try_emplace(point, static_cast<int>(numbers_.size()));
    if (is_new) builder_.vertices().push_back(point);
    return entry->second;
  }

 private:
  struct Hash {
    std::size_t operator()(const std::array<double, 3>& point) const {
      std::uint64_t hash = 0;
      // Adding zero turns −0 into the 0 that it equals.
      for (const double coordinate : point)
        hash = scramble(hash ^ std::bit_cast<std::uint64_t>(coordinate + 0.0));
      return hash;
    }
  };

  MeshBuilder& builder_;
  std::unordered_map<std::array<double, 3>, int, Hash> numbers_;
};

std::size_t promised_triangles(std::string_view bytes) {
  return load_binary<std::uint32_t>(&bytes[stl_header_bytes - 4], std::endian::little);
}

/// Binary files may begin with "solid" too. But no count under 150 million is made of printable bytes alone,
/// and text that has zero bytes begins with a byte-order mark.
bool is_binary_stl(std::string_view bytes) {
  if (bytes.size() < stl_header_bytes) return false;
  if (bytes.size() == stl_header_bytes + stl_triangle_bytes * promised_triangles(bytes)) return true;
  const std::string_view start = bytes.substr(0, 4 * stl_header_bytes);
  const bool wide_text = start.starts_with("\xff\xfe") || start.starts_with("\xfe\xff");
  return !wide_text && std::any_of(start.begin(), start.end(), [](unsigned char c) { return c < '\t'; });
}

ParsedMesh parse_binary_stl(const std::string& name, std::string_view bytes, const RunContext& run) {
  const std::size_t triangles = promised_triangles(bytes);
  const std::size_t needed = stl_header_bytes + stl_triangle_bytes * triangles;
  require(bytes.size() >= needed && bytes.size() < needed + stl_triangle_bytes, name,
          ": the header promises ", triangles, " triangles, which take ", needed, " bytes, and the file has ",
          bytes.size(), ". It is ", bytes.size() < needed ? "cut off" : "damaged",
          " or its header is wrong; export or copy it again");

  MeshBuilder builder;
  builder.reserve_faces(static_cast<Index>(triangles));
  VertexNumbers number_of(builder, triangles);
  ThrottledPoll ask(run);
  for (std::size_t t = 0; t < triangles; ++t) {
    ask();
    const char* next =
        // The corners follow the normal.
        &bytes[stl_header_bytes + stl_triangle_bytes * t + 3 * sizeof(float)];
    std::array<int, 3> corners{};
    for (int& corner : corners) {
      std::array<double, 3> point{};
      for (double& coordinate : point) {
        coordinate = load_binary<float>(std::exchange(next, next + sizeof(float)), std::endian::little);
        if (!std::isfinite(coordinate))
          refuse(name, ", triangle ", t, ": a coordinate is NaN or infinite. Correct or remove it");
      }
      corner = number_of(point);
    }
    builder.add_face(corners);
  }
  return std::move(builder).finish();
}

ParsedMesh parse_text_stl(const TextFile& file) {
  MeshBuilder builder;
  VertexNumbers number_of(builder, file.text().size() / 256);
  std::vector<int> corners;
  bool complete = false;
  std::string_view text = file.text();
  for (std::string_view word = take_word(text); !word.empty(); word = take_word(text)) {
    std::string keyword = lower_case(word);
    if (keyword == "end") keyword += lower_case(take_word(text));  // Some writers put a blank there.
    if (keyword == "solid" || keyword == "endsolid") {
      complete = keyword == "endsolid" && corners.empty();
      take_line(text);  // This skips the name, which may be anything.
    } else if (keyword == "vertex") {
      corners.push_back(number_of(take_point(text, file)));
      complete = false;
    } else if (keyword == "endloop" || (keyword == "endfacet" && !corners.empty())) {
      if (corners.size() < 3)
        file.fail(word, "a facet needs three vertices, and this one has ", corners.size());
      builder.add_face(corners);
      corners.clear();
    }
  }
  if (!complete)
    file.fail(text,
              "the file does not end with \"endsolid\". It is cut off or is no STL; export or copy it again");
  return std::move(builder).finish();
}

}  // namespace

ParsedMesh parse_stl(const std::string& name, std::string bytes, const RunContext& run) {
  return is_binary_stl(bytes) ? parse_binary_stl(name, bytes, run)
                              : parse_text_stl(TextFile(name, std::move(bytes), run));
}

}  // namespace madmm::io
