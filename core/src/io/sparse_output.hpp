#pragma once

#include <filesystem>

#include "io/matrix_rows.hpp"
#include "io/output_file.hpp"

// Files that hold only the entries that are not zero.

namespace madmm::io {

/// Compressed rows, as scipy.sparse.save_npz writes them with compressed=False.
void write_npz(const std::filesystem::path& path, const MatrixRows& values, const ShareWritten& tell = {});

/// Matrix Market's coordinate format, with every digit.
void write_matrix_market(const std::filesystem::path& path, const MatrixRows& values,
                         const ShareWritten& tell = {});

}  // namespace madmm::io
