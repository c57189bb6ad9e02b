#pragma once

#include <bit>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "io/text/text_file.hpp"

namespace madmm::io {

struct PlyType {
  enum class Kind { signed_integer, unsigned_integer, floating };
  Kind kind;
  int bytes;
};

struct PlyProperty {
  std::string_view name;
  PlyType type;
  std::optional<PlyType> length_type;  ///< Of a list.
};

struct PlyElement {
  std::string_view name;
  std::int64_t count;
  std::vector<PlyProperty> properties;
};

struct PlyHeader {
  std::optional<std::endian> byte_order;  ///< None for text.
  std::vector<PlyElement> elements;
};

/// Removes the header from `text`, a view into the file. The names are such views too.
PlyHeader take_ply_header(std::string_view& text, const TextFile& file);

}  // namespace madmm::io
