#pragma once

#include <cstdint>
#include <vector>

#include "linalg/divided_rows.hpp"

namespace madmm {

/// Picks one row in each run of so many, for about `wanted` in all.
class SeedRows {
 public:
  SeedRows(std::int64_t rows, Index wanted)
      : rows_(rows), stride_(std::max<std::int64_t>((rows + wanted - 1) / wanted, 1)) {}

  Index count() const { return (rows_ + stride_ - 1) / stride_; }
  Index run_of(std::int64_t row) const { return row / stride_; }
  std::int64_t operator[](Index run) const;

 private:
  std::int64_t rows_, stride_;
};

/// A coarse picture of a divided matrix: the Voronoi cells around such seeds, by steps in its graph. It does
/// not depend on the division. All ranks make each call.
class RowCells {
 public:
  RowCells(const OperatorRows& rows, Index wanted, const Communicator& ranks);

  Index count() const { return seeds_.count(); }
  const SeedRows& seeds() const { return seeds_; }
  /// Returns the cell of each of this rank's rows. Those of a component without a seed go with the cell of
  /// their run.
  const std::vector<int>& of_row() const { return of_row_; }

  /// Returns this rank's even run of the graph of the cells. An entry counts the couplings between two, and
  /// the mass the rows of one.
  const StoredRows& graph() const { return graph_; }
  /// Says whether the matrix has a single component.
  bool is_connected() const;

 private:
  const Communicator& ranks_;
  SeedRows seeds_;
  std::vector<int> of_row_;
  bool reaches_all_;
  StoredRows graph_;
};

/// Returns RowCells::of_row() of a whole matrix.
std::vector<int> cells_of_rows(SparseRows<double> matrix, Index wanted);

/// Cuts a graph into compact parts of about equal weight, by recursive breadth-first bisection. Returns the
/// part of each node.
std::vector<int> bisected(const Csr& graph, std::span<const double> weights, int parts);

}  // namespace madmm
