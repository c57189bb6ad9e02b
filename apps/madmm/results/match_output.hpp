#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <madmm/io.hpp>
#include <madmm/match.hpp>

#include "output/job.hpp"

namespace madmm::app {

/// Where a shape's joint coordinates lie in a result's folder.
std::filesystem::path coordinates_name(const std::string& shape);
/// Likewise its coloured mesh.
std::filesystem::path mesh_name(const std::string& shape);

/// What was matched, and what is wanted of the result.
struct MatchOutput {
  const Collection& collection;
  std::span<const io::MeshFile> meshes;           ///< One for each shape. A rank needs only its own.
  std::span<const std::string> landmark_names{};  ///< Empty, or one for each landmark.
  int first_vertex = 0;                           ///< outliers.csv numbers the vertices from this.
  std::string maps = "linked";                    ///< Or "all", or "none".
  std::optional<Index> remesh{};                  ///< The shape whose triangles all get.
  /// Scores the maps of these pairs once they are written, for the key "accuracy". All ranks call it.
  std::function<Json(std::span<const ShapePair>)> score{};
};

/// All files and folders that write_match() may write.
std::vector<std::string> match_file_names(const std::string& maps, bool remesh);

/// Calls work(shape) for this rank's shapes, on all threads. It throws Stopped once the run is overdue. All
/// ranks call it.
void for_own_shapes(const Job& job, const MatchResult& result, const std::function<void(Index)>& work);

/// Writes the output folder of `match`, and ends the job. `input_settings` join those of summary.json. All
/// ranks call it.
ExitStatus write_match(Job& job, const MatchOutput& output, const MatchSettings& settings,
                       const MatchResult& result, const Json& input_settings);

}  // namespace madmm::app
