#pragma once

#include <filesystem>

#include <madmm/operator.hpp>

#include "io/matrix_rows.hpp"
#include "io/output_file.hpp"

// These write files that hold only the entries that are not zero.

namespace madmm::io {

/// Writes compressed rows, as scipy.sparse.save_npz writes them with compressed=False.
void write_npz(const std::filesystem::path& path, const MatrixRows& values, const ShareWritten& tell = {});

/// Writes Matrix Market's coordinate format, with every digit.
void write_matrix_market(const std::filesystem::path& path, const MatrixRows& values,
                         const ShareWritten& tell = {});

void write_complex_npz(const std::filesystem::path& path, const ComplexMatrix& values);
void write_complex_matrix_market(const std::filesystem::path& path, const ComplexMatrix& values);

}  // namespace madmm::io
