#include "io/joint_file.hpp"

#include <zlib.h>

#include <span>

#include "base/require.hpp"
#include "io/bytes.hpp"
#include "io/text/input_file.hpp"

namespace madmm::io {
namespace {

constexpr std::string_view joint_magic = "MADMM-JC";
constexpr std::uint32_t joint_version = 1;
constexpr std::size_t joint_header_bytes = 32;

std::uint32_t joint_checksum(std::string_view bytes) {
  return crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size());
}

template <class Number>
void append_little(std::string& bytes, std::span<const Number> numbers) {
  if constexpr (std::endian::native == std::endian::little) {
    bytes.append(reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes());
  } else {
    for (const Number number : numbers) append_binary(bytes, number, std::endian::little);
  }
}

template <class Number>
Number take_little(std::string_view& bytes) {
  const auto number = load_binary<Number>(bytes.data(), std::endian::little);
  bytes.remove_prefix(sizeof(Number));
  return number;
}

}  // namespace

std::string joint_file_bytes(const JointCoordinates& coordinates, std::uint64_t mark) {
  std::string bytes(joint_magic);
  for (const Index number : {Index{joint_version}, coordinates.rows.rows(), coordinates.rows.cols(),
                             std::ssize(coordinates.row_of_vertex)}) {
    append_binary(bytes, static_cast<std::uint32_t>(number), std::endian::little);
  }
  append_binary(bytes, mark, std::endian::little);
  append_little(bytes, std::span(coordinates.rows.data(), coordinates.rows.size()));
  append_little<int>(bytes, coordinates.row_of_vertex);
  append_little<int>(bytes, coordinates.vertex_of_row);
  append_binary(bytes, joint_checksum(bytes), std::endian::little);
  return bytes;
}

JointFile parse_joint_file(std::string_view name, std::string_view bytes) {
  require(bytes.starts_with(joint_magic), name,
          " does not hold joint coordinates. Give a result of madmm match");
  const auto intact = [&](bool condition) {
    require(condition, name, " is cut off or damaged. Copy it again, or match the shapes again");
  };
  intact(bytes.size() >= joint_header_bytes + sizeof(std::uint32_t));
  std::string_view rest = bytes.substr(joint_magic.size());
  const auto version = take_little<std::uint32_t>(rest);
  require(version == joint_version, name, " has format version ", version,
          ", and this program reads version ", joint_version,
          ". Use the madmm that wrote it, or a later one");
  const Index rows = take_little<std::uint32_t>(rest);
  const Index dimensions = take_little<std::uint32_t>(rest);
  const Index vertices = take_little<std::uint32_t>(rest);
  JointFile file{.coordinates = {}, .mark = take_little<std::uint64_t>(rest)};
  // The size is computed in floating point, which no header can overflow.
  intact(rows > 0 && dimensions > 0 && 4 * (rows * (dimensions + 1.0) + vertices + 1) == rest.size());

  JointCoordinates& joint = file.coordinates;
  joint.rows.resize(rows, dimensions);
  joint.row_of_vertex.resize(vertices);
  joint.vertex_of_row.resize(rows);
  for (float& value : std::span(joint.rows.data(), joint.rows.size())) value = take_little<float>(rest);
  for (int& row : joint.row_of_vertex) row = take_little<int>(rest);
  for (int& vertex : joint.vertex_of_row) vertex = take_little<int>(rest);
  for (const int row : joint.row_of_vertex) intact(row >= 0 && row < rows);
  for (const int vertex : joint.vertex_of_row) intact(vertex >= 0 && vertex < vertices);
  const std::string_view checked = bytes.substr(0, bytes.size() - rest.size());
  intact(take_little<std::uint32_t>(rest) == joint_checksum(checked));
  return file;
}

JointFile read_joint_file(const std::filesystem::path& path) {
  return parse_joint_file(path.string(), read_bytes(path));
}

}  // namespace madmm::io
