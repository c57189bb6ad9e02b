#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include <madmm/io.hpp>

#include "io/text/table.hpp"

namespace madmm::io {

inline bool is_layout(Kind kind) { return kind == Kind::table || kind == Kind::list || kind == Kind::phylip; }

/// How a file of distances is read.
struct DistanceReading {
  Kind layout = Kind::unknown;  ///< Of a text file or an array, where that could be read in two ways.
  DecimalMark mark = DecimalMark::unknown;
  bool weights = false;  ///< The values are weights, so the diagonal may hold anything.
  /// Only the share of this rank is kept. Of a square or condensed .npy file, nothing else is read.
  int rank = 0;
  int ranks = 1;
  std::optional<bool> header{};
  std::vector<std::string> columns{};
  const RunContext* run = &unstoppable_run();
  std::optional<double> missing{};

  const char* noun() const { return weights ? "weight" : "distance"; }
};

DistanceReading distance_reading(const Reading& reading, const Communicator& ranks, const RunContext& run);

/// These do as read_distances() and read_weights(), within a run that has begun.
DistanceFile read_distance_share(const std::filesystem::path& path, const DistanceReading& reading = {});
Vector read_weight_share(const std::filesystem::path& path, DistanceReading reading, DistanceFile& distances);

/// Says whether the text is PHYLIP, or its header is like "a,b,distance" and not that of a point cloud.
bool shows_distances(const TextFile& text, const Reading& reading);

}  // namespace madmm::io
