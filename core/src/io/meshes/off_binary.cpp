#include <algorithm>
#include <cmath>
#include <exception>
#include <limits>
#include <optional>

#include "io/bytes.hpp"
#include "io/meshes/mesh_formats.hpp"

// Geomview's binary OFF is a line of text and then big-endian words of four bytes, with each face followed by
// the length of its colour. Some writers use the other byte order, or leave that length out. Nothing marks
// this, so a file is read in the first way that accounts for all of its bytes.

namespace madmm::io {
namespace {

struct BinaryOffHeader {
  std::string_view prefix;  // The keyword begins with [ST][C][N][4][n].
  std::string_view body;
};

std::optional<BinaryOffHeader> binary_off_header(std::string_view bytes) {
  std::string_view line = take_content_line(bytes, '#');
  const std::string_view keyword = take_word(line);
  if (!keyword.ends_with("OFF") || trim(line) != "BINARY") return std::nullopt;
  return BinaryOffHeader{keyword.substr(0, keyword.size() - 3), bytes};
}

class BinaryOff {
 public:
  BinaryOff(const std::string& name, BinaryOffHeader header, std::endian order, bool face_colours)
      : name_(name), prefix_(header.prefix), rest_(header.body), order_(order), face_colours_(face_colours) {}

  ParsedMesh read() && {
    require(prefix_.find_first_not_of("STCN4n") == std::string_view::npos, name_,
            ", line 1: expected the keyword OFF, perhaps after ST, C, N, 4 or n, and found ",
            excerpt(prefix_));
    const int dimension = has("n") ? take<std::int32_t>() : 3;
    require(dimension == 2 || dimension == 3, name_, ": the dimension must be 2 or 3, not ", dimension);
    const int vertices = take_count("vertices", 8);
    const int faces = take_count("faces", 8);
    skip(1);  // This is the number of edges.
    builder_.vertices().reserve(vertices);
    builder_.reserve_faces(faces);
    for (int v = 0; v < vertices; ++v) read_vertex(v, dimension);
    for (int face = 0; face < faces; ++face) read_face(face, vertices);
    require(
        rest_.size() < 4 && trim(rest_).empty(), name_, ": ", rest_.size(),
        " bytes more follow than the header promises. Its counts are wrong, or the file was copied as text");
    return std::move(builder_).finish();
  }

 private:
  bool has(std::string_view letters) const { return prefix_.find(letters) != std::string_view::npos; }

  void skip(std::size_t words) {
    require(words <= rest_.size() / 4, name_,
            ": the file ends too early. It is cut off; export or copy it again");
    rest_.remove_prefix(4 * words);
  }

  template <class Number>
  Number take() {
    const char* const word = rest_.data();
    skip(1);
    return load_binary<Number>(word, order_);
  }

  int take_count(std::string_view items, int least_bytes) {
    const auto count = take<std::uint32_t>();
    require(count <= rest_.size() / least_bytes && count < std::numeric_limits<int>::max(), name_,
            ": it promises ", count, ' ', items, ", which take at least ",
            static_cast<double>(count) * least_bytes, " bytes, and only ", rest_.size(),
            " follow. The file is cut off or damaged; export or copy it again");
    return static_cast<int>(count);
  }

  void read_vertex(int v, int dimension) {
    std::array<double, 3> point{};
    for (int axis = 0; axis < dimension; ++axis) point[axis] = take<float>();
    const double weight = has("4") ? take<float>() : 1;
    for (double& coordinate : point) {
      require(std::isfinite(coordinate /= weight), name_, ", vertex ", v,
              ": a coordinate is NaN or infinite. Correct or remove it");
    }
    skip((has("N") ? 3 : 0) + (has("C") ? 4 : 0) + (has("ST") ? 2 : 0));
    builder_.vertices().push_back(point);
  }

  void read_face(int face, int vertices) {
    corners_.resize(take_count("corners of a face", 4));
    require(!corners_.empty(), name_, ", face ", face, ": it has no corners. Check the counts in the header");
    for (int& corner : corners_) {
      corner = take<std::int32_t>();
      require(corner >= 0 && corner < vertices, name_, ", face ", face, ": it uses vertex ", corner,
              ", which is out of range: the file has ", vertices, " vertices, and OFF numbers them from 0");
    }
    // Else a file with colours that is cut off could pass for one without.
    require(face_colours_ || *std::max_element(corners_.begin(), corners_.end()) > 0, name_,
            ": a colour is no face");
    builder_.add_face(corners_);
    const auto colour = face_colours_ ? take<std::uint32_t>() : 0;
    require(colour <= 4, name_, ", face ", face, ": a colour cannot have ", colour,
            " parts. Export the file again");
    skip(colour);
  }

  const std::string& name_;
  std::string_view prefix_;
  std::string_view rest_;
  std::endian order_;
  bool face_colours_;
  std::vector<int> corners_;
  MeshBuilder builder_;
};

}  // namespace

bool is_binary_off(std::string_view bytes) { return binary_off_header(bytes).has_value(); }

ParsedMesh parse_binary_off(const std::string& name, std::string_view bytes, const RunContext& run) {
  const BinaryOffHeader header = binary_off_header(bytes).value();
  std::exception_ptr fault_by_the_standard;
  for (const std::endian order : {std::endian::big, std::endian::little}) {
    for (const bool face_colours : {true, false}) {
      try {
        run.check();
        ParsedMesh read = BinaryOff(name, header, order, face_colours).read();
        read.is_cloud = read.faces == 0;
        return read;
      } catch (const InputError&) {
        if (!fault_by_the_standard) fault_by_the_standard = std::current_exception();
      }
    }
  }
  std::rethrow_exception(fault_by_the_standard);
}

}  // namespace madmm::io
