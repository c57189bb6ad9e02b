#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include <madmm/match.hpp>

#include "match/shape_files.hpp"
#include "shell/flags.hpp"
#include "shell/json.hpp"

namespace madmm::app {

/// --truth, whose value is "vts", "order" or empty.
Flag truth_flag(std::string& truth);

/// The vertex of a shape at each point of the template, from the NAME.vts beside its mesh.
std::vector<int> read_vts(const ShapeFiles& files, Index shape, Index vertex_count);

/// Scores maps against ground truth by the Princeton protocol. Each target shape has a row of sums, so the
/// targets may be scored on any threads and ranks.
class Evaluation {
 public:
  /// `vertex_counts` has an entry for each shape. With "vts", line t of NAME.vts beside each mesh is its
  /// vertex, from 1, at point t of a template. With "order", equal vertex numbers correspond.
  Evaluation(const ShapeFiles& files, std::vector<Index> vertex_counts, std::string truth);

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
  std::vector<int> truth_of(Index shape) const;
  double total(Index column) const { return sums_.col(column).sum(); }
  double share_within(Index first_bin, double radius) const;

  const ShapeFiles& files_;
  std::vector<Index> vertex_counts_;
  std::string truth_;
  Matrix sums_;
};

}  // namespace madmm::app
