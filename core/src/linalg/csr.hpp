#pragma once

#include <functional>
#include <utility>
#include <vector>

#include <madmm/matrix.hpp>

#include "kernels/block.hpp"

namespace madmm {

/// A sparse matrix in compressed rows, with ascending columns. Unlike Eigen's, it is assembled on all
/// threads.
struct Csr {
  std::vector<int> starts{0};
  std::vector<int> columns;
  std::vector<double> values;
  Index cols = 0;

  Index rows() const { return static_cast<Index>(starts.size()) - 1; }
  Index entries() const { return starts.back(); }
  SparseRows<double> view() const { return {starts.data(), columns.data(), values.data(), rows()}; }
};

/// Calls visit(column, value) for each entry of a row.
template <class Visit>
void for_each_entry(SparseRows<double> matrix, Index row, const Visit& visit) {
  for (int entry = matrix.starts[row]; entry < matrix.starts[row + 1]; ++entry) {
    visit(matrix.columns[entry], matrix.values[entry]);
  }
}

/// Collects the entries of one row after another, in any order, and sums those of the same column.
class RowAccumulator {
 public:
  explicit RowAccumulator(Index cols) : slot_(cols, -1) {}

  void add(int column, double value) {
    int& slot = slot_[column];
    if (slot >= 0) {
      row_[slot].second += value;
    } else {
      slot = static_cast<int>(row_.size());
      row_.emplace_back(column, value);
    }
  }

  /// Appends the row to `matrix`, and begins the next.
  void end_row(Csr& matrix);

 private:
  std::vector<int> slot_;  // Where each column stands in row_, or -1.
  std::vector<std::pair<int, double>> row_;
};

/// Refuses more entries than an int can count.
void require_int_entries(Index entries);

/// The matrix whose row i holds what fill(i, accumulator) adds. Rows are filled on all threads.
Csr assemble_rows(Index rows, Index cols, const std::function<void(Index, RowAccumulator&)>& fill);

Csr transposed(const Csr& matrix);

Matrix product(const Csr& a, const Matrix& x);

/// A copy of a symmetric matrix, for Eigen's factorisations.
SparseMatrix to_eigen(const Csr& symmetric);

}  // namespace madmm
