#pragma once

#include <filesystem>
#include <string_view>

#include <madmm/matrix.hpp>

namespace madmm::io {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

/// Writes doubles in row-major order.
void write_npy(const std::filesystem::path& path, const Matrix& values);

}  // namespace madmm::io
