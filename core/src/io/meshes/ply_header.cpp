#include "io/meshes/ply_header.hpp"

#include <array>
#include <string>

namespace madmm::io {
namespace {

PlyType ply_type(std::string_view word, const TextFile& file) {
  using enum PlyType::Kind;
  struct Named {
    std::string_view name;
    std::string_view sized_name;
    PlyType type;
  };
  constexpr std::array<Named, 10> types{{{"char", "int8", {signed_integer, 1}},
                                         {"uchar", "uint8", {unsigned_integer, 1}},
                                         {"short", "int16", {signed_integer, 2}},
                                         {"ushort", "uint16", {unsigned_integer, 2}},
                                         {"int", "int32", {signed_integer, 4}},
                                         {"uint", "uint32", {unsigned_integer, 4}},
                                         {"int64", "int64", {signed_integer, 8}},
                                         {"uint64", "uint64", {unsigned_integer, 8}},
                                         {"float", "float32", {floating, 4}},
                                         {"double", "float64", {floating, 8}}}};
  const std::string name = lower_case(word);
  for (const Named& known : types) {
    if (name == known.name || name == known.sized_name) return known.type;
  }
  file.fail(word, "expected a type such as float or int and found ", excerpt(word));
}

PlyProperty ply_property(std::string_view line, const TextFile& file) {
  std::optional<PlyType> length_type;
  std::string_view word = take_word(line);
  if (lower_case(word) == "list") {
    length_type = ply_type(take_word(line), file);
    word = take_word(line);
  }
  return {.name = take_word(line), .type = ply_type(word, file), .length_type = length_type};
}

std::optional<std::endian> ply_byte_order(std::string_view word, const TextFile& file) {
  const std::string format = lower_case(word);
  if (format == "binary_little_endian") return std::endian::little;
  if (format == "binary_big_endian") return std::endian::big;
  if (format == "ascii") return std::nullopt;
  file.fail(word, "the format must be ascii, binary_little_endian or binary_big_endian, not ", excerpt(word));
}

}  // namespace

PlyHeader take_ply_header(std::string_view& text, const TextFile& file) {
  if (const std::string_view magic = take_word(text); lower_case(magic) != "ply") {
    file.fail(magic, "a PLY file begins with \"ply\", and this one with ", excerpt(magic));
  }
  PlyHeader header;
  while (!text.empty()) {
    // Any other line is a comment: some writers leave out that keyword.
    std::string_view line = take_line(text);
    const std::string keyword = lower_case(take_word(line));
    if (keyword == "end_header") return header;
    if (keyword == "format") {
      header.byte_order = ply_byte_order(take_word(line), file);
    } else if (keyword == "element") {
      const std::string_view name = take_word(line);
      header.elements.push_back(
          {name, file.count(take_word(line), concat(excerpt(name), " elements"), 0), {}});
    } else if (keyword == "property") {
      if (header.elements.empty()) file.fail(line, "a property must follow an element");
      header.elements.back().properties.push_back(ply_property(line, file));
    }
  }
  file.fail(text, "the file ends within its header. It is cut off; export or copy it again");
}

}  // namespace madmm::io
