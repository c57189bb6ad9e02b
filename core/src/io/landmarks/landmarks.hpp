#pragma once

#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <madmm/match.hpp>

#include "io/text/records.hpp"

namespace madmm::io {

/// Finds the shapes that the cells of a table name.
class ShapeNames {
 public:
  ShapeNames(const Table& table, std::span<const std::string> names);

  /// A file name stands for its shape too, and so does a name in another case if only one shape has it.
  std::optional<Index> find(const Cell& cell) const;
  /// Refuses a name that is unknown.
  Index at(const Cell& cell) const;

 private:
  const Table& table_;
  std::string first_;
  std::map<std::string, Index> shapes_;
  std::map<std::string, std::optional<Index>> in_any_case_;
};

/// The vertex of each landmark (a row) on each shape (a column), or -1.
using VertexGrid = Eigen::Array<Index, Eigen::Dynamic, Eigen::Dynamic>;

/// Calls use(row, a, b) for the landmarks of the columns that are linked: every pair of up to 32 columns, and
/// about eight pairs per column of more.
void for_each_linked_pair(const VertexGrid& grid, const std::function<void(Index, Index, Index)>& use);

/// Landmarks in either layout: the columns shape_a, vertex_a, shape_b and vertex_b in any order, or a column
/// for each shape with empty cells where a landmark is unknown, which without a header are in the order of
/// the names.
class LandmarkTable {
 public:
  /// `first_vertex` is the file's number of the first vertex, 0 or 1.
  LandmarkTable(Table table, std::span<const std::string> names, int first_vertex,
                const Reading& reading = {});

  /// Returns the landmarks, with vertices numbered from 0.
  const std::vector<Landmark>& landmarks() const { return landmarks_; }
  /// Returns a label for each landmark, if the rows have labels.
  const std::vector<std::string>& labels() const { return labels_; }

  const std::vector<std::string>& warnings() const { return warnings_; }
  const std::string& guess() const { return guess_; }

  /// Refuses, by its line, a landmark beyond the last vertex of a shape.
  void check_vertices(Index shape, Index vertex_count) const;

 private:
  struct Highest {
    Index vertex = -1;
    Cell cell;
  };

  void read_pairs(const ShapeNames& names, const Records& records, const Records::Columns& columns);
  void read_columns(const ShapeNames& names, const Records& records);
  void read_grid(const Records& records, const Records::Columns& columns, std::span<const Index> shapes);
  Index vertex(const Cell& cell, Index shape);

  Table table_;
  std::vector<std::string> names_;
  int first_vertex_;
  std::vector<Landmark> landmarks_;
  std::vector<std::string> labels_;
  std::vector<Highest> highest_;
  std::vector<std::string> warnings_;
  std::string guess_;
};

LandmarkFile landmark_file(Table table, std::span<const std::string> shapes, int first_vertex,
                           const Reading& reading);

}  // namespace madmm::io
