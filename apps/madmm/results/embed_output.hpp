#pragma once

#include <string>
#include <vector>

#include <madmm/embedding.hpp>
#include <madmm/io.hpp>

#include "output/job.hpp"

namespace madmm::app {

/// All files that write_embedding() may write.
std::vector<std::string> embedding_file_names();

/// One rank's share of what was embedded.
struct GivenDistances {
  io::DistanceFile file;
  Vector weights;        ///< Empty, or one for each pair.
  bool squared = false;  ///< Whether the input held squares, as outliers.csv then does.
};

/// Says that the input `name` was averaged, and where its two halves differ most.
std::string asymmetry_warning(const std::string& name, const io::Asymmetry& asymmetry,
                              std::span<const std::string> labels);

/// Writes the output folder of `embed`, and ends the job. `input_settings` join those of summary.json. All
/// ranks call it.
ExitStatus write_embedding(Job& job, const GivenDistances& given, const EmbeddingSettings& settings,
                           const EmbeddingResult& result, const Json& input_settings);

}  // namespace madmm::app
