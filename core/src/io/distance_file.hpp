#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include <madmm/embedding.hpp>
#include <madmm/laplacian.hpp>

#include "io/table.hpp"

namespace madmm::io {

/// How a file of distances is read.
struct DistanceReading {
  enum class Layout { unknown, table, list, phylip };

  Layout layout = Layout::unknown;  ///< Of a text file or an array, where that could be read in two ways.
  DecimalMark mark = DecimalMark::unknown;
  bool weights = false;  ///< The values are weights, so the diagonal may hold anything.
  /// Keep the share of this rank. Of a square or condensed .npy file, nothing else is read.
  int rank = 0;
  int ranks = 1;

  const char* noun() const { return weights ? "weight" : "distance"; }
};

/// The pairs that are given more than once, with values that differ by more than rounding.
struct Asymmetry {
  Index pairs = 0;
  int a = 0;  ///< The pair whose values differ most.
  int b = 0;
  double low = 0;
  double high = 0;

  void add(const Asymmetry& more);
  std::vector<Repair> repairs() const;
};

/// One rank's share of the pairs of a file, each once and in the order of their points.
struct DistanceFile {
  std::vector<std::string> labels{};  ///< Of all points. Numbers from 0, where the file has none.
  bool labelled = false;
  bool has_weight_column = false;  ///< Beside that of the distances.
  bool absent_is_zero = false;     ///< What the format makes of a weight that it leaves out.
  bool is_list = false;            ///< Whether `list` holds the pairs, or `table` and `first_row`.
  std::vector<Distance> list{};
  Vector table{};
  Index first_row = 0;
  Asymmetry asymmetry{};  ///< Each such pair is counted by one rank, and has the mean of its values.
  std::vector<std::string> warnings{};

  /// Calls `use` with the DistanceList or DistanceTable that views these pairs.
  template <class Use>
  auto view(std::span<const double> weights, const Use& use) const {
    if (is_list) return use(DistanceList{points(), list, weights});
    return use(DistanceTable{points(), std::span(table.data(), table.size()), weights, first_row});
  }

  Index points() const { return std::ssize(labels); }
  Index known_pairs() const { return std::ssize(list) + table.size() - table.array().isNaN().count(); }
};

/// Reads a square or triangular table, PHYLIP, rows of a, b and distance, a NumPy array (square, condensed,
/// or such rows) or a Matrix Market file. A list of most pairs becomes a table.
DistanceFile read_distances(const std::filesystem::path& path, const DistanceReading& reading = {});

/// Whether the first row is like "a,b,distance", and not that of a point cloud.
bool has_distance_header(const Table& table);

/// A weight for each pair of `distances`, from a file in any of those forms. Its points are matched by their
/// labels if both files have them, else by their order. A pair that it leaves out has the weight 1, or 0 in a
/// Matrix Market file. The layout of `reading` is only tried first. Adds to the warnings of `distances`.
Vector read_weights(const std::filesystem::path& path, DistanceReading reading, DistanceFile& distances);

}  // namespace madmm::io
