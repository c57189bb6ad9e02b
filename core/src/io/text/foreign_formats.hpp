#pragma once

#include <filesystem>
#include <string_view>

namespace madmm::io {

/// Refuses a file of a known format that madmm does not read, by its first bytes or its extension, and says
/// how to convert it. So too what stands in for a file, such as a Git LFS pointer or the page of a failed
/// download.
void refuse_foreign_format(const std::filesystem::path& path, std::string_view bytes);

}  // namespace madmm::io
