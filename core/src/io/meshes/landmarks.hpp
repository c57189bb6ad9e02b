#pragma once

#include <span>
#include <string>
#include <vector>

#include <madmm/match.hpp>

#include "io/text/records.hpp"

namespace madmm::io {

/// Landmarks in either layout: the columns shape_a, vertex_a, shape_b and vertex_b in any order, or a column
/// for each shape with empty cells where a landmark is unknown, which without a header are in the order of
/// the names. The second links every pair of up to 32 columns, and about eight pairs per column of more.
class LandmarkTable {
 public:
  /// `first_vertex` is the file's number of the first vertex, 0 or 1.
  LandmarkTable(Table table, std::span<const std::string> names, int first_vertex,
                const Reading& reading = {});

  /// With vertices numbered from 0.
  const std::vector<Landmark>& landmarks() const { return landmarks_; }

  const std::vector<std::string>& warnings() const { return warnings_; }
  const std::string& guess() const { return guess_; }

  /// Refuses, by its line, a landmark beyond the last vertex of a shape.
  void check_vertices(Index shape, Index vertex_count) const;

 private:
  struct Highest {
    Index vertex = -1;
    Cell cell;
  };
  class Names;

  void read_pairs(const Names& names, const Records& records, const Records::Columns& columns);
  void read_columns(const Names& names, const Records& records);
  void read_grid(const Records& records, const Records::Columns& columns, std::span<const Index> shapes);
  Index vertex(const Cell& cell, Index shape);

  Table table_;
  std::vector<std::string> names_;
  int first_vertex_;
  std::vector<Landmark> landmarks_;
  std::vector<Highest> highest_;
  std::vector<std::string> warnings_;
  std::string guess_;
};

}  // namespace madmm::io
