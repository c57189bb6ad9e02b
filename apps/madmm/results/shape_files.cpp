#include "results/shape_files.hpp"

#include <algorithm>
#include <map>

#include "base/require.hpp"
#include "io/file_names.hpp"
#include "io/words.hpp"

namespace madmm::app {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> meshes_in_folder(const fs::path& folder) {
  std::vector<fs::path> paths;
  std::error_code failed;
  for (const auto& entry : fs::directory_iterator(folder, failed)) {
    const bool hidden = entry.path().filename().string().starts_with('.');
    if (!hidden && !entry.is_directory() && io::is_mesh_format(entry.path())) paths.push_back(entry.path());
  }
  require(!failed, folder.string(), " cannot be read: ", failed.message());
  // Beside those of the common formats, other meshes are mostly copies for a viewer.
  const auto is_common = [](const fs::path& path) {
    const std::string format = io::format_of(path);
    return format == "obj" || format == "ply" || format == "stl" || format.ends_with("off");
  };
  const bool any_common = std::ranges::any_of(paths, is_common);
  std::erase_if(paths, [&](const fs::path& path) {
    return any_common ? !is_common(path) : io::format_of(path) == "node";
  });
  require(!paths.empty(), "the folder ", folder.string(),
          " holds no OBJ, OFF, PLY or STL file, nor any other mesh");
  std::sort(paths.begin(), paths.end());
  return paths;
}

/// About how many bytes a vertex and its two triangles take.
double bytes_per_vertex(const fs::path& path) {
  const std::string format = io::format_of(path);
  const double plain = format == "stl" ? 100 : format == "ply" ? 45 : 75;
  return io::lower_case(path.extension().string()) == ".gz" ? plain / 3 : plain;
}

}  // namespace

std::string shape_name(const std::string& stem) { return io::name_as_utf8(stem); }

void check_shape_names(std::span<const std::string> names) {
  constexpr std::size_t longest_name = 115;  // Two of them fit in the name of a map's file.
  for (const std::string& name : names) {
    require(!name.empty() && name.find_first_of(std::string_view("/\0", 2)) == std::string::npos,
            "the shape ", io::excerpt(name), " cannot give its name to a file. Rename it");
    require(name.size() <= longest_name, "the name of the shape ", io::excerpt(name), " has over ",
            longest_name, " bytes, too many for the names of its maps. Shorten it");
    // Only then can A_to_B stand for two pairs: (x_to_y, z) and (x, y_to_z).
    for (auto cut = name.find("_to"); cut != std::string::npos; cut = name.find("_to", cut + 1)) {
      const bool joint = cut + 3 == name.size() || name[cut + 3] == '_';
      require(!joint || std::ranges::count(names, name.substr(0, cut)) == 0, "with the shapes ",
              io::excerpt(name), " and ", io::excerpt(name.substr(0, cut)),
              ", the name of a map could be read in two ways. Rename one of them");
    }
  }
}

ShapeFiles::ShapeFiles(const std::vector<fs::path>& arguments) {
  for (const fs::path& argument : arguments) {
    std::error_code ignored;
    const std::string format = io::format_of(argument);
    const std::vector<fs::path> found = fs::is_directory(argument, ignored)   ? meshes_in_folder(argument)
                                        : format == "txt" || format == "list" ? io::meshes_in_list(argument)
                                                                              : std::vector{argument};
    paths.insert(paths.end(), found.begin(), found.end());
  }
  std::map<std::string, const fs::path*> seen;
  for (const fs::path& path : paths) {
    std::error_code failed;
    require(fs::exists(path, failed) || failed, path.string(), " does not exist. Check the path");
    const std::string format = io::format_of(path);
    require(format != "csv" && format != "tsv" && format != "vts" && format != "npy", path.string(),
            " is no mesh. Name a folder or only its meshes, and give landmarks with --landmarks");
    const std::string& name = names.emplace_back(shape_name(io::stem_of(path)));
    const auto [earlier, is_new] = seen.emplace(name, &path);
    require(is_new, earlier->second->string(), " and ", path.string(), " would both be the shape ",
            io::excerpt(name),
            io::is_mesh_format(path) && io::is_mesh_format(*earlier->second)
                ? ". Rename one of them"
                : ". Name the folder, or only its meshes");
  }
  check_shape_names(names);
  require(paths.size() >= 2, "a collection takes at least two meshes, not ", paths.size());
}

Index ShapeFiles::number_of(const std::string& shape, std::string_view flag) const {
  auto found = std::ranges::find(names, shape_name(shape));
  if (found == names.end() && io::is_mesh_format(shape))
    found = std::ranges::find(names, shape_name(io::stem_of(shape)));
  require(found != names.end(), flag, " names the unknown shape ", io::excerpt(shape),
          ". A shape is named by its file without the extension, as ", io::excerpt(names.front()), " is");
  return found - names.begin();
}

std::vector<double> ShapeFiles::costs() const {
  std::vector<double> costs;
  costs.reserve(paths.size());
  for (const fs::path& path : paths) {
    // Refinement costs a shape of any size about as much as the basis of this many vertices does.
    constexpr double fixed_cost = 2000;
    std::error_code failed;
    const std::uintmax_t bytes = fs::file_size(path, failed);
    costs.push_back(fixed_cost + (failed ? 0 : bytes / bytes_per_vertex(path)));
  }
  return costs;
}

fs::path functions_file(const fs::path& folder, const fs::path& mesh) {
  const std::string name = io::stem_of(mesh);
  for (const char* extension : {".npy", ".csv", ".tsv", ".txt"}) {
    for (const char* packing : {"", ".gz"}) {
      std::error_code ignored;
      if (fs::path path = folder / (name + extension + packing); fs::exists(path, ignored)) return path;
    }
  }
  refuse(folder.string(), " holds no functions for the shape ", io::excerpt(name), ". Add ", name, ".npy or ",
         name, ".csv, with a row for each vertex");
}

}  // namespace madmm::app
