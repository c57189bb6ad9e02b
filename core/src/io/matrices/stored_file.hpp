#pragma once

#include <filesystem>
#include <string>
#include <variant>

#include "io/matrices/matrix_market.hpp"
#include "io/matrices/npy.hpp"
#include "io/text/text_file.hpp"

namespace madmm::io {

/// The bytes of a file whose first ones show a format of meshes.
struct MeshBytes {
  std::string bytes;
};

/// An array, the entries of a Matrix Market or .npz file, or any other text.
using StoredFile = std::variant<NpyFile, MatrixEntries, TextFile, MeshBytes>;

/// Reads a file once, as a pipe needs, and tells its form by its first bytes and then by its extension.
StoredFile open_file(const std::filesystem::path& path, const RunContext& run, Scalars taken = Scalars::real);

/// Refuses Reading::columns for a file that is no table.
void require_no_columns(const Reading& reading, const std::filesystem::path& path);

/// Returns "a.csv was read as <kind>."
std::string plain_guess(const std::filesystem::path& path, std::string_view kind);

}  // namespace madmm::io
