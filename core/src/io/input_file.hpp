#pragma once

#include <filesystem>
#include <string>

namespace madmm::io {

/// All bytes of a file or pipe, unpacked if they are gzipped. A file that is missing, empty, damaged or
/// beyond the memory is an InputError.
std::string read_bytes(const std::filesystem::path& path);

/// The extension in lower case, without its dot or a final ".gz": "obj" for "Horse.OBJ.gz".
std::string format_of(const std::filesystem::path& path);

/// The file's name without those: "Horse".
std::string stem_of(const std::filesystem::path& path);

}  // namespace madmm::io
