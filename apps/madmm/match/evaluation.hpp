#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include <madmm/match.hpp>

#include "output/json.hpp"
#include "results/shape_files.hpp"
#include "shell/flags.hpp"

namespace madmm::app {

/// --truth, whose value is "vts", "order" or empty.
Flag truth_flag(std::string& truth);

/// Where the points of one template lie on each shape.
class GroundTruth {
 public:
  /// With "vts", line t of NAME.vts beside each mesh is its vertex, from 1, at point t. With "order", equal
  /// vertex numbers correspond. The first shape tells the number of points.
  GroundTruth(const ShapeFiles& files, const std::string& kind);

  /// The vertex at each point. Refuses a shape that has another number of them.
  std::vector<int> of(Index shape, Index vertex_count) const;

 private:
  std::vector<int> read_vts(Index shape, Index vertex_count) const;

  const ShapeFiles& files_;
  bool by_order_;
  Index points_;
};

/// Scores maps against ground truth by the Princeton protocol. Each target shape has a row of sums, so the
/// targets may be scored on any threads and ranks.
class Evaluation {
 public:
  /// `vertex_counts` has an entry for each shape.
  Evaluation(const ShapeFiles& files, std::vector<Index> vertex_counts, const GroundTruth& truth);

  struct Maps {
    std::filesystem::path folder;
    std::span<const ShapePair> pairs;
    int first_vertex = 0;
  };

  /// Adds the maps into one shape, and the landmarks that have it as shape_b with their verdicts.
  void score(Index target, const Mesh& mesh, const Maps& maps, std::span<const Landmark> landmarks = {},
             std::span<const MatchedLandmark> verdicts = {});

  /// Brings the scores of all ranks together.
  void gather(const Communicator& ranks);

  Json json() const;
  std::vector<std::string> sentences() const;
  void write_curve(const std::filesystem::path& path) const;

 private:
  std::vector<int> truth_of(Index shape) const { return truth_.of(shape, vertex_counts_[shape]); }
  double total(Index column) const { return sums_.col(column).sum(); }
  double share_within(Index first_bin, double radius) const;

  const ShapeFiles& files_;
  std::vector<Index> vertex_counts_;
  const GroundTruth& truth_;
  Matrix sums_;
};

}  // namespace madmm::app
