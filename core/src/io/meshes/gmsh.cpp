#include <algorithm>
#include <utility>

#include "io/meshes/mesh_formats.hpp"
#include "io/meshes/scanner.hpp"

// This file reads versions 2, 4.0 and 4.1 of "The MSH file format" in Gmsh's reference manual.

namespace madmm::io {
namespace {

struct GmshElement {
  int dimension;
  int corners;  // The corners are its first nodes.
  int nodes;
};

// The elements are listed by their types, from 1.
constexpr std::array<GmshElement, 31> gmsh_elements{
    {{1, 2, 2},  {2, 3, 3},  {2, 4, 4},  {3, 4, 4},  {3, 8, 8},  {3, 6, 6},  {3, 5, 5},  {1, 2, 3},
     {2, 3, 6},  {2, 4, 9},  {3, 4, 10}, {3, 8, 27}, {3, 6, 18}, {3, 5, 14}, {0, 1, 1},  {2, 4, 8},
     {3, 8, 20}, {3, 6, 15}, {3, 5, 13}, {2, 3, 9},  {2, 3, 10}, {2, 3, 12}, {2, 3, 15}, {2, 3, 15},
     {2, 3, 21}, {1, 2, 4},  {1, 2, 5},  {1, 2, 6},  {3, 4, 20}, {3, 4, 35}, {3, 4, 56}}};

class GmshReader {
 public:
  explicit GmshReader(Scanner scanner) : in_(std::move(scanner)) {}

  ParsedMesh read() && {
    bool has_elements = false;
    for (std::string word; !(word = in_.keyword()).empty();) {
      if (!word.starts_with('$')) in_.fail("expected a section such as $Nodes, and found ", excerpt(word));
      const std::string_view as_written(in_.rest().data() - word.size() + 1, word.size() - 1);
      if (word == "$meshformat") read_version();
      if (word != "$nodes" && word != "$elements") {
        skip_section(as_written);
        continue;
      }
      in_.begin_numbers();
      word == "$nodes" ? read_nodes() : read_elements();
      has_elements |= word == "$elements";
      if (in_.keyword() != "$end" + word.substr(1))
        in_.fail("$End", as_written,
                 " should follow. The counts are wrong or the file is cut off; export or copy it again");
    }
    if (!has_elements) in_.fail("the file ends before its $Elements. It is cut off; export or copy it again");
    ParsedMesh file = std::move(builder_).finish();
    file.names = tags_.names();
    return file;
  }

 private:
  void read_version() {
    const std::string written = in_.keyword();
    version_ = to_number(written).value_or(0);
    if (!(version_ >= 2 && version_ < 3) && !(version_ >= 4 && version_ < 5))
      in_.fail("version ", excerpt(written),
               " of the format is not read. Convert it: gmsh FILE -save -format msh41");
    in_.written_integer("the type of the file");
    size_bytes_ = in_.written_integer("the size of a number") == 4 ? 4 : 8;
  }

  void skip_section(std::string_view name) {
    const std::string end = concat("$End", name);
    const std::size_t at = in_.rest().find(end);
    if (at == std::string_view::npos)
      in_.fail("the file ends before ", excerpt(end), ". It is cut off; export or copy it again");
    in_.skip_bytes(at + end.size());
  }

  std::int64_t small(std::string_view what) { return in_.integer<std::int32_t>(what); }
  std::int64_t large(std::string_view what) {
    return size_bytes_ == 4 ? small(what) : in_.integer<std::int64_t>(what);
  }
  std::int64_t tag(std::string_view what) { return version_ > 4 ? large(what) : small(what); }

  /// Reads the first line of a section of version 4. Returns the number of its blocks.
  int read_block_count() {
    const std::int64_t blocks = large("the number of blocks");
    for (int skipped = version_ > 4 ? 3 : 1; skipped > 0; --skipped) large("a count");
    return in_.checked_count(blocks, "blocks", 4, 4);
  }

  /// In version 2 it is text even in a binary file.
  std::int64_t read_written_count() {
    const std::int64_t count = in_.written_integer("a count");
    in_.begin_numbers();
    return count;
  }

  void read_nodes() {
    if (version_ < 4) read_node_block(read_written_count(), 0);
    for (int blocks = version_ < 4 ? 0 : read_block_count(); blocks > 0; --blocks) {
      const std::array entity{small("an entity"), small("an entity")};
      const bool parametric = small("whether nodes are parametric") != 0;
      read_node_block(large("the number of nodes"), parametric ? entity[version_ > 4 ? 0 : 1] : 0);
    }
    if (const auto twice = tags_.finish()) in_.fail("node ", *twice, " is defined twice. Renumber the nodes");
  }

  void read_node_block(std::int64_t promised, std::int64_t parameters) {
    const int count = in_.checked_count(promised, "nodes", 4, 7);
    for (int node = 0; node < count && version_ > 4; ++node) tags_.add(tag("a node's number"));
    for (int node = 0; node < count; ++node) {
      if (version_ <= 4) tags_.add(tag("a node's number"));
      builder_.vertices().push_back(in_.point<double>());
      for (std::int64_t i = 0; i < parameters; ++i) in_.number<double>("a parameter");
    }
  }

  void read_elements() {
    if (version_ < 4) return read_elements_of_version_2();
    for (int blocks = read_block_count(); blocks > 0; --blocks) {
      small("an entity");
      small("an entity");
      const GmshElement kind = element_of(small("the type of an element"));
      for (int left = in_.checked_count(large("the number of elements"), "elements", kind.nodes, 4); left > 0;
           --left) {
        tag("an element's number");
        read_element(kind);
      }
    }
  }

  /// A binary file gives the type once for a run of elements, and a text file on each line.
  void read_elements_of_version_2() {
    for (int left = in_.checked_count(read_written_count(), "elements", 2, 4); left > 0;) {
      if (!in_.is_binary()) small("an element's number");
      const GmshElement kind = element_of(small("the type of an element"));
      const int alike = in_.is_binary() ? in_.checked_count(small("a count"), "elements", kind.nodes, 4) : 1;
      const int skipped =
          in_.checked_count(small("the number of tags"), "tags", 1, 4) + (in_.is_binary() ? 1 : 0);
      for (int element = 0; element < alike; ++element, --left) {
        for (int i = 0; i < skipped; ++i) small("a tag");
        read_element(kind);
      }
    }
  }

  GmshElement element_of(std::int64_t type) const {
    if (type < 1 || type > std::ssize(gmsh_elements))
      in_.fail("elements of type ", type,
               " are not read. Mesh with triangles or tetrahedra of the first order: gmsh -order 1");
    const GmshElement kind = gmsh_elements[type - 1];
    if (kind.dimension == 3 && kind.corners > 4)
      in_.fail(
          "the mesh has hexahedra, prisms or pyramids. Mesh it with tetrahedra alone, without Recombine");
    return kind;
  }

  void read_element(const GmshElement& kind) {
    std::array<int, 4> corners{};
    for (int node = 0; node < kind.nodes; ++node) {
      const std::int64_t number = tag("a node's number");
      const std::optional<int> vertex = tags_.vertex_of(number);
      if (!vertex) in_.fail("an element uses node ", number, ", which the file does not define");
      if (node < kind.corners) corners[node] = *vertex;
    }
    if (kind.dimension < 2) return builder_.skip_cell();
    if (kind.nodes > kind.corners) builder_.count_curved_cell();
    const std::span<const int> used = std::span(corners).first(kind.corners);
    kind.dimension == 3 ? builder_.add_tetrahedron(used) : builder_.add_face(used);
  }

  Scanner in_;
  double version_ = 2;
  int size_bytes_ = 8;
  NodeTags tags_;
  MeshBuilder builder_;
};

/// Returns the byte order of a binary file, which shows it by the number 1 after its first lines.
std::optional<std::endian> gmsh_byte_order(std::string_view bytes) {
  const std::size_t format = bytes.find("$MeshFormat");
  if (format == std::string_view::npos) return std::nullopt;
  bytes.remove_prefix(format);
  take_line(bytes);
  std::string_view line = take_line(bytes);
  take_word(line);
  if (take_word(line) != "1") return std::nullopt;
  return bytes.starts_with('\1') ? std::endian::little : std::endian::big;
}

}  // namespace

ParsedMesh parse_gmsh(const std::string& name, std::string bytes, const RunContext& run) {
  if (const auto order = gmsh_byte_order(bytes)) return GmshReader(Scanner(name, bytes, order, run)).read();
  const TextFile file(name, std::move(bytes), run);
  require(file.text().find("$MeshFormat") != std::string_view::npos, name,
          ": this is no mesh of Gmsh 2 or 4, which has a $MeshFormat. Convert it, as with: meshio convert "
          "FILE out.vtk");
  return GmshReader(Scanner(name, file.text(), std::nullopt, run)).read();
}

}  // namespace madmm::io
