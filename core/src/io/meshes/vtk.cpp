#include <algorithm>
#include <tuple>
#include <utility>

#include "io/meshes/mesh_formats.hpp"
#include "io/meshes/scanner.hpp"

// This file reads the legacy format of VTK, versions 1 to 5.1: "VTK File Formats" in the VTK User's Guide.
// Binary numbers are big-endian.

namespace madmm::io {
namespace {

/// The corners of cells, one cell after another.
struct VtkCells {
  std::vector<int> starts{0};
  std::vector<int> corners;

  Index size() const { return std::ssize(starts) - 1; }
  std::span<const int> operator[](Index cell) const {
    return std::span(corners).subspan(starts[cell], starts[cell + 1] - starts[cell]);
  }
};

/// LaPy and ShapeDNA list tetrahedra as polygons. Quadrilaterals share two corners at most, and the
/// tetrahedra of a solid mostly three.
bool are_tetrahedra(const VtkCells& cells) {
  const Index sampled = std::min<Index>(cells.size(), 100'000);
  std::vector<std::array<int, 4>> triples;  // Each has three corners, and then the fourth.
  for (Index cell = 0; cell < cells.size(); ++cell) {
    if (cells[cell].size() != 4) return false;
    if (cell >= sampled) continue;
    std::array<int, 4> c{};
    std::partial_sort_copy(cells[cell].begin(), cells[cell].end(), c.begin(), c.end());
    if (std::adjacent_find(c.begin(), c.end()) != c.end()) continue;
    triples.insert(triples.end(),
                   {c, {c[0], c[1], c[3], c[2]}, {c[0], c[2], c[3], c[1]}, {c[1], c[2], c[3], c[0]}});
  }
  std::sort(triples.begin(), triples.end());
  Index shared = 0;
  for (std::size_t i = 1; i < triples.size(); ++i) {
    const auto& [a, b] = std::tie(triples[i - 1], triples[i]);
    shared += std::equal(a.begin(), a.begin() + 3, b.begin()) && a[3] != b[3] ? 1 : 0;
  }
  // Were the cells in random order, this many pairs of the sample would still meet.
  const double by_chance = 2.0 * static_cast<double>(sampled * sampled) / static_cast<double>(cells.size());
  return static_cast<double>(shared) > by_chance / 8;
}

class VtkReader {
 public:
  explicit VtkReader(Scanner scanner) : in_(std::move(scanner)) {}

  ParsedMesh read() && {
    std::string_view version = in_.line();
    version.remove_prefix(std::min(version.find_first_of("0123456789"), version.size()));
    has_offsets_ = to_number(version) >= 5;
    in_.line();  // This skips the title.
    in_.keyword();
    read_dataset_kind();
    for (std::string word; !(word = in_.keyword()).empty() && word != "point_data" && word != "cell_data";)
      read_section(word);
    if (untyped_.size() > 0)
      in_.fail("the file ends before its CELL_TYPES. It is cut off; export or copy it again");
    ParsedMesh file = std::move(builder_).finish();
    // A file that ends after its points may be cut off.
    file.is_cloud = file.faces == 0 && file.tetrahedra.empty() && file.skipped_cells > 0;
    return file;
  }

 private:
  void read_dataset_kind() {
    if (in_.keyword() != "dataset") in_.fail("expected the keyword DATASET. Export the file again");
    const std::string kind = in_.keyword();
    if (kind == "polydata" || kind == "unstructured_grid") return;
    in_.fail("the data set is of the kind ", excerpt(kind),
             ", and madmm reads POLYDATA and UNSTRUCTURED_GRID. "
             "Convert it with ParaView's filter Tetrahedralize or Extract Surface");
  }

  void read_section(const std::string& word) {
    if (word == "points") return read_points();
    if (word == "metadata") return skip_metadata();
    if (word == "field") return skip_fields();
    if (word == "cell_types") return read_cell_types();
    if (word != "cells" && word != "polygons" && word != "triangle_strips" && word != "lines" &&
        word != "vertices")
      in_.fail("expected a keyword such as POINTS or POLYGONS, and found ", excerpt(word),
               ". Check the counts above");
    VtkCells cells = read_cells();
    if (word == "cells") {
      untyped_ = std::move(cells);
      return;
    }
    const bool solid = word == "polygons" && cells.size() > 1 && are_tetrahedra(cells);
    const int type = solid ? 10 : word == "polygons" ? 7 : word == "triangle_strips" ? 6 : 4;
    for (Index cell = 0; cell < cells.size(); ++cell) add_cell(type, cells[cell]);
  }

  int bytes_of(const std::string& type) const {
    static constexpr std::pair<std::string_view, int> sizes[] = {
        {"char", 1},      {"short", 2}, {"int", 4},   {"long", 8},  {"float", 4}, {"double", 8},
        {"vtkidtype", 4}, {"int8", 1},  {"int16", 2}, {"int32", 4}, {"int64", 8}};
    for (const auto& [name, bytes] : sizes) {
      if (type.ends_with(name)) return bytes;
    }
    in_.fail("the type ", excerpt(type), " is not one of VTK's types of numbers. Export the file again");
  }

  void read_points() {
    const std::int64_t promised = in_.written_integer("the number of points");
    const std::string type = in_.keyword();
    if (in_.is_binary() && type != "float" && type != "double")
      in_.fail("the points are of the type ", excerpt(type), ". Save them as float or double, or as text");
    in_.begin_numbers();
    if (!builder_.vertices().empty()) in_.fail("a second data set begins. Keep one in a file");
    builder_.vertices().resize(in_.checked_count(promised, "points", 3, bytes_of(type)));
    const bool single = type == "float";
    for (auto& vertex : builder_.vertices()) vertex = single ? in_.point<float>() : in_.point<double>();
  }

  /// The lines of metadata end with an empty one.
  void skip_metadata() {
    in_.line();
    while (!in_.line().empty()) {
    }
  }

  void skip_fields() {
    in_.keyword();
    for (std::int64_t left = in_.written_integer("the number of arrays"); left > 0; --left) {
      if (in_.keyword() == "null_array") continue;
      const int components =
          in_.checked_count(in_.written_integer("the number of components"), "components", 0, 0);
      const std::int64_t tuples = in_.written_integer("the number of tuples");
      const std::string type = in_.keyword();
      in_.line();
      const int values = in_.checked_count(
          std::int64_t{in_.checked_count(tuples, "tuples", 0, 0)} * components, "values", 0, 0);
      if (type.ends_with("string")) {
        for (int i = 0; i < values; ++i) skip_string();
      } else if (in_.is_binary()) {
        in_.skip_bytes(static_cast<std::size_t>(values) * bytes_of(type));
      } else {
        for (int i = 0; i < values; ++i) in_.number<double>("a value of a field");
      }
      if (in_.next_keyword() == "metadata") read_section(in_.keyword());
    }
  }

  /// In binary, two bits tell whether its length takes 8, 4, 2 or 1 bytes.
  void skip_string() {
    if (!in_.is_binary()) return in_.skip_bytes(std::min(in_.rest().find('\n'), in_.rest().size()) + 1);
    const std::int64_t lead = in_.integer<std::uint8_t>("a string");
    std::uint64_t length = lead & 63;
    for (int more = (8 >> (lead >> 6)) - 1; more > 0; --more)
      length = length << 8 | in_.integer<std::uint8_t>("a string");
    in_.skip_bytes(length);
  }

  int take_index(bool wide, std::string_view what, std::int64_t end) {
    const std::int64_t index = wide ? in_.integer<std::int64_t>(what) : in_.integer<std::int32_t>(what);
    if (index < 0 || index >= end)
      in_.fail(what, " is ", index, ", which is out of range: it must be from 0 to ", end - 1);
    return static_cast<int>(index);
  }

  VtkCells read_cells() {
    const std::int64_t first = in_.written_integer("the number of cells");
    const std::int64_t second = in_.written_integer("the size of the cells");
    VtkCells cells;
    if (has_offsets_ && in_.next_keyword() == "offsets") {
      cells.starts =
          read_indices("offsets", first, "an offset", in_.checked_count(second, "corners", 1, 4) + 1);
      cells.corners = read_indices("connectivity", second, "a point number", std::ssize(builder_.vertices()));
      if (cells.starts.empty()) cells.starts = {0};
      if (!std::is_sorted(cells.starts.begin(), cells.starts.end()) || cells.starts.back() != second)
        in_.fail("the offsets do not rise to the number of corners. Export the file again");
      return cells;
    }
    in_.begin_numbers();
    const int count = in_.checked_count(first, "cells", 1, 4);
    int left = in_.checked_count(second, "numbers of cells", 1, 4);
    for (int cell = 0; cell < count; ++cell) {
      const int corners = take_index(false, "the number of a cell's corners", left);
      for (int i = 0; i < corners; ++i)
        cells.corners.push_back(take_index(false, "a point number", std::ssize(builder_.vertices())));
      cells.starts.push_back(static_cast<int>(cells.corners.size()));
      left -= corners + 1;
    }
    return cells;
  }

  std::vector<int> read_indices(std::string_view keyword, std::int64_t count, std::string_view what,
                                std::int64_t end) {
    if (in_.next_keyword() == "metadata") read_section(in_.keyword());
    if (in_.keyword() != keyword)
      in_.fail("expected the ", keyword, " of the cells. Check whether the file is cut off");
    const int bytes = bytes_of(in_.keyword());
    in_.begin_numbers();
    std::vector<int> indices(in_.checked_count(count, keyword, 1, std::max(bytes, 4)));
    for (int& index : indices) index = take_index(bytes == 8, what, end);
    return indices;
  }

  void read_cell_types() {
    const std::int64_t count = in_.written_integer("the number of cells");
    if (count != untyped_.size())
      in_.fail("there are ", count, " types for ", untyped_.size(), " cells. Export the file again");
    in_.begin_numbers();
    for (Index cell = 0; cell < count; ++cell)
      add_cell(in_.integer<std::int32_t>("the type of a cell"), untyped_[cell]);
    untyped_ = {};
  }

  /// The types are the numbers of vtkCellType.h.
  void add_cell(std::int64_t type, std::span<const int> c) {
    const auto first = [&](std::size_t corners) {
      if (c.size() < corners)
        in_.fail("a cell of type ", type, " has only ", c.size(), " points. Export the file again");
      if (c.size() > corners) builder_.count_curved_cell();
      return c.first(corners);
    };
    switch (type) {
      case 0:
      case 1:
      case 2:
      case 3:
      case 4:
      case 21:
      case 35:
      case 68:
        return builder_.skip_cell();
      case 5:
      case 22:
      case 34:
      case 69:
        return builder_.add_face(first(3));
      case 6:
        for (std::size_t i = 2; i < c.size(); ++i)
          builder_.add_face(std::array{c[i - 2 + i % 2], c[i - 1 - i % 2], c[i]});
        return;
      case 7:
        return builder_.add_face(c);
      case 8:
        first(4);
        return builder_.add_face(std::array{c[0], c[1], c[3], c[2]});
      case 9:
      case 23:
      case 28:
      case 70:
        return builder_.add_face(first(4));
      case 10:
      case 24:
      case 71:
        return builder_.add_tetrahedron(first(4));
      default:
        in_.fail("the cells of type ", type,
                 " are neither polygons nor tetrahedra. Cut them up with ParaView's filter Tetrahedralize");
    }
  }

  Scanner in_;
  bool has_offsets_ = false;
  VtkCells untyped_;
  MeshBuilder builder_;
};

}  // namespace

ParsedMesh parse_vtk(const std::string& name, std::string bytes, const RunContext& run) {
  const auto encoding_in = [](std::string_view text) {
    take_line(text);
    take_line(text);
    return lower_case(take_word(text).substr(0, 8));
  };
  if (encoding_in(bytes) == "binary") return VtkReader(Scanner(name, bytes, std::endian::big, run)).read();
  const TextFile file(name, std::move(bytes), run);
  require(encoding_in(file.text()) == "ascii", name,
          ": a legacy VTK file begins with \"# vtk DataFile Version\", a title, and ASCII or BINARY. Export "
          "it again");
  return VtkReader(Scanner(name, file.text(), std::nullopt, run)).read();
}

}  // namespace madmm::io
