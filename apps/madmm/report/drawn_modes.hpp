#pragma once

#include "io/matrix_rows.hpp"
#include "output/json.hpp"
#include "report/clusters.hpp"

namespace madmm::app::report {

/// As much of the modes as the page has room for.
class DrawnModes {
 public:
  /// What a cluster shows of the values at its vertices.
  enum class Merge { mean, largest };

  explicit DrawnModes(const io::MatrixRows& modes);

  Index vertices() const { return modes_.rows(); }
  /// The first so many modes are drawn.
  Index count() const { return count_; }
  /// For how many vertices there is room, up to `most`.
  Index room(Index most) const;
  /// The vertex at which each mode is largest.
  std::vector<int> peak_vertices() const;

  /// In compressed columns: "starts" of the modes among the "vertices" and the 16-bit "shares" of their
  /// "peaks". Only zero becomes zero, unless the values are too many: then the page is told to say "thinned".
  Json on(const Clusters& clusters, Merge merge = Merge::mean) const;

 private:
  struct Entry {
    int mode;
    int cluster;
    float value;
  };

  std::vector<Entry> merged(const Clusters& clusters, Merge merge) const;

  io::MatrixRows modes_;
  Index count_;
  double per_vertex_;
};

}  // namespace madmm::app::report
