#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <madmm/match.hpp>

namespace madmm::app {

/// The meshes of a collection, and the names of their shapes.
struct ShapeFiles {
  /// Each argument is a mesh, a folder of meshes, or a .txt or .list file with a path on each line.
  explicit ShapeFiles(const std::vector<std::filesystem::path>& arguments);

  /// Of the shape that a flag names, by its name or its file.
  Index number_of(const std::string& shape, std::string_view flag) const;
  /// A guess at each mesh's size from its file, as no rank reads the meshes of another.
  std::vector<double> costs() const;

  std::vector<std::filesystem::path> paths;
  std::vector<std::string> names;
};

/// "A_to_B.txt".
inline std::string map_name(std::span<const std::string> names, ShapePair pair) {
  return names[pair.from] + "_to_" + names[pair.to] + ".txt";
}

/// Refuses names that cannot serve as those of files, or that would give two maps the same one.
void check_shape_names(std::span<const std::string> names);

/// The stem of a mesh's file as UTF-8, in which summary.json and the landmarks name the shape.
std::string shape_name(const std::string& stem);

/// The file of a mesh's functions in a folder: NAME.npy, .csv, .tsv or .txt.
std::filesystem::path functions_file(const std::filesystem::path& folder, const std::filesystem::path& mesh);

}  // namespace madmm::app
