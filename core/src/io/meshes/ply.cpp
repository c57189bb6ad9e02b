#include <algorithm>
#include <cmath>
#include <iomanip>
#include <utility>

#include "io/bytes.hpp"
#include "io/file_parts.hpp"
#include "io/meshes/mesh_formats.hpp"
#include "io/meshes/ply_header.hpp"
#include "io/text/file_pieces.hpp"

namespace madmm::io {
namespace {

// The two sources of values have one interface, so that the elements are read by one function.

class PlyText {
 public:
  PlyText(std::string_view text, const TextFile& file) : text_(text), word_(text.substr(0, 0)), file_(file) {}

  std::size_t bytes_left() const { return text_.size(); }
  static int least_bytes(PlyType /*type*/) { return 1; }

  void begin(const PlyElement& element, std::int64_t item) const {
    if (text_.find_first_not_of(" \t\n") == std::string_view::npos) {
      file_.fail_cut_off(item, element.count, concat(excerpt(element.name), " elements"));
    }
  }
  double take(PlyType /*type*/) {
    file_.poll_at_times(word_ = take_word(text_));
    const std::optional<double> value = to_number(word_);
    return value ? *value : file_.number(word_, "a value");
  }
  void skip(PlyType type) {
    if (std::string_view rest = text_; take_word(rest).empty()) take(type);  // This reports the end.
    word_ = take_word(text_);
  }
  void end() {
    if (!trim(take_line(text_)).empty()) fail("the values do not match the properties in the header");
  }
  void end_file() {
    word_ = take_word(text_);
    if (!word_.empty()) fail("more follows than the header promises. Correct its counts");
  }

  [[noreturn]] void fail(std::string_view message) const { file_.fail(word_, message); }

 private:
  std::string_view text_;
  std::string_view word_;  // This word was read last.
  const TextFile& file_;
};

class PlyBinary {
 public:
  PlyBinary(std::string_view bytes, std::endian order, const std::string& name)
      : bytes_(bytes), order_(order), name_(name) {}

  std::size_t bytes_left() const { return bytes_.size(); }
  static int least_bytes(PlyType type) { return type.bytes; }

  void begin(const PlyElement& element, std::int64_t item) {
    element_ = element.name;
    item_ = item;
  }
  double take(PlyType type) {
    const char* const at = bytes_.data();
    skip(type);
    if (type.kind == PlyType::Kind::floating) return type.bytes == 4 ? load<float>(at) : load<double>(at);
    const bool sign = type.kind == PlyType::Kind::signed_integer;
    if (type.bytes == 1) return sign ? load<std::int8_t>(at) : load<std::uint8_t>(at);
    if (type.bytes == 2) return sign ? load<std::int16_t>(at) : load<std::uint16_t>(at);
    if (type.bytes == 4) return sign ? load<std::int32_t>(at) : load<std::uint32_t>(at);
    return sign ? load<std::int64_t>(at) : load<std::uint64_t>(at);
  }
  void skip(PlyType type) {
    if (std::ssize(bytes_) < type.bytes) fail("the file ends here. It is cut off; export or copy it again");
    bytes_.remove_prefix(type.bytes);
  }
  void end() {}
  void end_file() const {
    require(
        std::all_of(bytes_.begin(), bytes_.end(), [](char c) { return c == 0 || is_blank(c); }), name_, ": ",
        bytes_.size(),
        " bytes more follow than the header promises. Its counts are wrong, or the file was copied as text");
  }

  [[noreturn]] void fail(std::string_view message) const {
    refuse(name_, ", ", element_, ' ', item_, ": ", message);
  }

 private:
  template <class Number>
  double load(const char* at) const {
    return static_cast<double>(load_binary<Number>(at, order_));
  }

  std::string_view bytes_;
  std::endian order_;
  const std::string& name_;
  std::string_view element_;
  std::int64_t item_ = 0;
};

/// What a property means to us. The first three are axes.
enum class PlyRole { x, y, z, face, strips, none };

std::vector<PlyRole> ply_roles(const PlyElement& element, const TextFile& file) {
  const std::string kind = lower_case(element.name);
  std::vector<PlyRole> roles;
  for (const PlyProperty& property : element.properties) {
    const std::string name = lower_case(property.name);
    const bool axis = !property.length_type && (name == "x" || name == "y" || name == "z");
    const bool corners = property.length_type && (name == "vertex_indices" || name == "vertex_index");
    PlyRole role = PlyRole::none;
    if (kind == "vertex" && axis) role = static_cast<PlyRole>(name[0] - 'x');
    if (kind == "face" && corners) role = PlyRole::face;
    if (kind == "tristrips" && corners) role = PlyRole::strips;
    roles.push_back(role);
  }
  const auto lacks = [&](PlyRole role) {
    return element.count > 0 && std::count(roles.begin(), roles.end(), role) == 0;
  };
  if (kind == "vertex" && (lacks(PlyRole::x) || lacks(PlyRole::y))) {
    file.fail(element.name, "the vertices have no properties x and y");
  }
  if (kind == "face" && lacks(PlyRole::face))
    file.fail(element.name, "the faces have no list vertex_indices");
  return roles;
}

/// Strips are separated by −1, and every other triangle is turned to face the way of the first. A repeated
/// vertex only steers the strip.
void add_strips(std::span<const int> corners, MeshBuilder& builder) {
  for (std::size_t i = 0, length = 0; i < corners.size(); ++i) {
    length = corners[i] < 0 ? 0 : length + 1;
    if (length < 3) continue;
    std::array triangle{corners[i - 2], corners[i - 1], corners[i]};
    if (length % 2 == 0) std::swap(triangle[0], triangle[1]);
    if (triangle[0] != triangle[1] && triangle[1] != triangle[2] && triangle[2] != triangle[0])
      builder.add_face(triangle);
  }
}

template <class Values>
class PlyBody {
 public:
  PlyBody(Values values, const PlyHeader& header, const TextFile& file)
      : values_(values), header_(header), file_(file) {
    for (const PlyElement& element : header.elements) {
      vertices_ += is_vertex(element) ? element.count : 0;
      const auto is_list = [](const PlyProperty& property) { return property.length_type.has_value(); };
      if (element.count > 0 && !is_vertex(element) && std::ranges::any_of(element.properties, is_list))
        has_lists_ = true;
    }
  }

  ParsedMesh read() && {
    for (const PlyElement& element : header_.elements) read_element(element);
    values_.end_file();
    ParsedMesh file = std::move(builder_).finish();
    file.is_cloud = file.faces == 0;
    return file;
  }

 private:
  static bool is_vertex(const PlyElement& element) { return lower_case(element.name) == "vertex"; }

  void read_element(const PlyElement& element) {
    const std::vector<PlyRole> roles = ply_roles(element, file_);
    if (roles.empty()) return;
    require_room(element);
    const bool vertex = is_vertex(element);
    if (vertex) builder_.vertices().reserve(element.count);
    ThrottledPoll ask(file_.run());
    for (std::int64_t item = 0; item < element.count; ++item) {
      ask();
      values_.begin(element, item);
      std::array<double, 3> point{};
      for (std::size_t i = 0; i < roles.size(); ++i) {
        const PlyProperty& property = element.properties[i];
        if (property.length_type) {
          read_list(property, roles[i]);
        } else if (roles[i] == PlyRole::none) {
          values_.skip(property.type);
        } else {
          // In a cloud, NaN is a pixel without a reading.
          const double coordinate = point[static_cast<int>(roles[i])] = values_.take(property.type);
          if (std::isinf(coordinate) || (has_lists_ && std::isnan(coordinate)))
            values_.fail("a coordinate is not a finite number, but NaN or infinite. Correct or remove it");
        }
      }
      values_.end();
      if (vertex) builder_.vertices().push_back(point);
    }
  }

  void require_room(const PlyElement& element) const {
    std::int64_t needed = 0;
    for (const PlyProperty& property : element.properties) {
      needed += element.count * Values::least_bytes(property.length_type.value_or(property.type));
    }
    if (needed <= static_cast<std::int64_t>(values_.bytes_left())) return;
    file_.fail(element.name, "the header promises ", element.count, ' ', excerpt(element.name),
               " elements, which take at least ", needed, " bytes, and only ", values_.bytes_left(),
               " are left. The file is cut off or its header is wrong; export or copy it again");
  }

  void read_list(const PlyProperty& property, PlyRole role) {
    const double length = values_.take(*property.length_type);
    if (length != std::floor(length) || length < 0 || length >= 0x1p31) {
      values_.fail(concat("a list cannot have the length ", length));
    }
    corners_.clear();
    for (int i = 0; i < length; ++i) {
      if (role == PlyRole::none) {
        values_.skip(property.type);
        continue;
      }
      const double vertex = values_.take(property.type);
      if (vertex != std::floor(vertex) || vertex < (role == PlyRole::strips ? -1 : 0) ||
          vertex >= vertices_) {
        values_.fail(concat(std::setprecision(12), "the face uses vertex ", vertex,
                            ", which is out of range: the file has ", vertices_,
                            " vertices, and PLY numbers them from 0"));
      }
      corners_.push_back(static_cast<int>(vertex));
    }
    if (role == PlyRole::face) builder_.add_face(corners_);
    if (role == PlyRole::strips) add_strips(corners_, builder_);
  }

  Values values_;
  const PlyHeader& header_;
  const TextFile& file_;
  std::int64_t vertices_ = 0;
  std::vector<int> corners_;
  bool has_lists_ = false;
  MeshBuilder builder_;
};

/// Returns the length of the header if binary data follows it, and else zero.
std::size_t binary_header_length(std::string_view bytes) {
  bool binary = false;
  for (std::string_view rest = bytes; !rest.empty();) {
    std::string_view line = take_line(rest);
    const std::string keyword = lower_case(take_word(line));
    if (keyword == "format") binary = lower_case(take_word(line)) != "ascii";
    if (keyword == "end_header") return binary ? bytes.size() - rest.size() : 0;
  }
  return 0;
}

/// One part of an element whose items are all of one size, if its lists are the corners of triangles.
class PlyRun {
 public:
  PlyRun(const PlyElement& element, const TextFile& header, Part part)
      : element_(element),
        roles_(ply_roles(element, header)),
        first_(start_of_run(element.count, part.number, part.count)),
        last_(start_of_run(element.count, part.number + 1, part.count)) {
    for (const PlyProperty& property : element.properties)
      stride_ +=
          property.length_type ? property.length_type->bytes + 3 * property.type.bytes : property.type.bytes;
  }

  std::int64_t all_bytes() const { return element_.count * stride_; }

  /// Reads the coordinates or the corners of each item. Any list that is not of three throws.
  template <class Take>
  void read(FilePieces& pieces, std::int64_t start, std::endian order, const RunContext& run,
            const Take& take) const {
    constexpr std::int64_t batch = 1 << 15;
    const std::string name;
    for (std::int64_t first = first_; first < last_; first += batch) {
      run.check();
      const std::string bytes =
          pieces.read(start + first * stride_, std::min(batch, last_ - first) * stride_);
      for (PlyBinary values(bytes, order, name); values.bytes_left() > 0;) take(item(values));
    }
  }

 private:
  std::array<double, 3> item(PlyBinary& values) const {
    std::array<double, 3> three{};
    for (std::size_t i = 0; i < roles_.size(); ++i) {
      const PlyProperty& property = element_.properties[i];
      if (property.length_type) {
        require(roles_[i] == PlyRole::face && values.take(*property.length_type) == 3, "no triangle");
        for (double& corner : three) corner = values.take(property.type);
      } else if (const double value = values.take(property.type); roles_[i] != PlyRole::none) {
        three[static_cast<int>(roles_[i])] = value;
      }
    }
    return three;
  }

  const PlyElement& element_;
  std::vector<PlyRole> roles_;
  std::int64_t first_, last_;
  std::int64_t stride_ = 0;
};

}  // namespace

// Any fault is left to the reader of the whole, as it may only be a polygon.
std::optional<Mesh> read_ply_part(const std::filesystem::path& path, Part part, const RunContext& run) try {
  constexpr std::int64_t longest_header = 1 << 16;
  FilePieces pieces(path);
  const std::string head = pieces.read(0, longest_header);
  const auto start = static_cast<std::int64_t>(head.starts_with("ply") ? binary_header_length(head) : 0);
  if (start == 0) return {};
  const TextFile file("", head.substr(0, start));
  std::string_view text = file.text();
  const auto [order, elements] = take_ply_header(text, file);
  if (!order || elements.size() != 2 || elements[0].name != "vertex" || elements[1].name != "face" ||
      elements[1].count == 0)
    return {};
  const PlyRun vertices(elements[0], file, part);
  const PlyRun faces(elements[1], file, part);
  if (start + vertices.all_bytes() + faces.all_bytes() != pieces.size()) return {};

  Mesh mesh;
  vertices.read(pieces, start, *order, run, [&](const std::array<double, 3>& point) {
    require(std::isfinite(point[0] + point[1] + point[2]), "no place");
    mesh.vertices.push_back(point);
  });
  const auto all_vertices = static_cast<double>(elements[0].count);
  faces.read(pieces, start + vertices.all_bytes(), *order, run, [&](const std::array<double, 3>& corners) {
    for (const double corner : corners)
      require(corner >= 0 && corner < all_vertices && corner == std::floor(corner), "no vertex");
    mesh.triangles.push_back(
        {static_cast<int>(corners[0]), static_cast<int>(corners[1]), static_cast<int>(corners[2])});
  });
  return mesh;
} catch (const InputError&) {
  return {};
}

ParsedMesh parse_ply(const std::string& name, std::string bytes, const RunContext& run) {
  const std::size_t header_length = binary_header_length(bytes);
  const TextFile file(name, header_length > 0 ? bytes.substr(0, header_length) : std::exchange(bytes, {}),
                      run);
  std::string_view text = file.text();
  const PlyHeader header = take_ply_header(text, file);
  if (!header.byte_order) return PlyBody(PlyText(text, file), header, file).read();
  const PlyBinary values(std::string_view(bytes).substr(header_length), *header.byte_order, name);
  return PlyBody(values, header, file).read();
}

}  // namespace madmm::io
