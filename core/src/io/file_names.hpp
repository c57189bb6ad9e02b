#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace madmm::io {

/// Returns the extension in lower case, without its dot or a final ".gz": "obj" for "Horse.OBJ.gz".
std::string format_of(const std::filesystem::path& path);

/// Returns the file's name without those: "Horse".
std::string stem_of(const std::filesystem::path& path);

/// A name that is not UTF-8 is taken for Windows-1252.
std::string name_as_utf8(const std::string& name);

/// Says whether the extension is that of a mesh format.
bool is_mesh_format(const std::filesystem::path& path);

/// Returns the paths on the lines of a text file. A relative one starts at the list's folder or, if nothing
/// is there, at the working one.
std::vector<std::filesystem::path> meshes_in_list(const std::filesystem::path& list);

}  // namespace madmm::io
