#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include <madmm/operator.hpp>

#include "io/matrix_rows.hpp"
#include "io/output_file.hpp"

namespace madmm::io {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

/// Writes doubles in row-major order.
void write_npy(const std::filesystem::path& path, const MatrixRows& values, const ShareWritten& tell = {});
void write_complex_npy(const std::filesystem::path& path, const ComplexMatrix& values);

/// Returns what comes before the entries of an array, of a type such as "f8" and a shape such as "3, 4".
std::string npy_header(std::string_view type, std::string_view shape);

}  // namespace madmm::io
