#include "match/stored_result.hpp"

#include <algorithm>

#include "base/require.hpp"
#include "io/file_names.hpp"
#include "io/words.hpp"
#include "results/match_output.hpp"

namespace madmm::app {
namespace {

std::string stored_name(const std::filesystem::path& folder, const std::string& shape) {
  std::error_code ignored;
  require(std::filesystem::is_directory(folder / coordinates_name("").parent_path(), ignored),
          folder.string(), " holds no result of madmm match. Give the folder that its -o named");
  const auto is_stored = [&](const std::string& name) {
    return std::filesystem::exists(folder / coordinates_name(name), ignored);
  };
  std::string name = is_stored(shape) ? shape : shape_name(shape);
  if (!is_stored(name) && io::is_mesh_format(shape)) name = shape_name(io::stem_of(shape));
  require(is_stored(name), "unknown shape ", io::excerpt(shape), ": there is no ",
          (folder / coordinates_name(name)).string(), ". The shapes.csv of a result lists its shapes");
  return name;
}

}  // namespace

StoredPair::StoredPair(const std::filesystem::path& folder, const std::string& from_shape,
                       const std::string& to_shape)
    : from_name(stored_name(folder, from_shape)),
      to_name(stored_name(folder, to_shape)),
      from(io::read_joint_file(folder / coordinates_name(from_name))),
      to(io::read_joint_file(folder / coordinates_name(to_name))) {
  require(from.mark == to.mark, "the coordinates of ", from_shape, " and of ", to_shape, " in ",
          folder.string(), " come from different matches. Match the two shapes in one run");
}

std::vector<std::string> stored_shapes(const std::filesystem::path& folder) {
  std::vector<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(folder / coordinates_name("").parent_path())) {
    if (entry.path().extension() == ".joint") names.push_back(entry.path().stem().string());
  }
  std::ranges::sort(names);
  return names;
}

}  // namespace madmm::app
