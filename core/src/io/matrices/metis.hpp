#pragma once

#include <string_view>

#include <madmm/io.hpp>

#include "io/text/text_file.hpp"

namespace madmm::io {

/// Tells a METIS file by its first lines. `format` is the file's extension, which lists of edges bear too.
bool is_metis(const TextFile& file, std::string_view format);

DomainFile read_metis(const TextFile& file);

}  // namespace madmm::io
