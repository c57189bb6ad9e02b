#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <vector>

#include <madmm/matrix.hpp>

#include "kernels/block.hpp"

namespace madmm {

/// A sparse matrix in compressed rows, with the columns of a row in any order. Unlike Eigen's, it is
/// assembled on all threads.
struct Csr {
  Csr() = default;
  /// Sets nothing but the first start, so that each thread is the first to touch its rows.
  Csr(Index row_count, Index col_count, Index entry_count);

  Index rows() const { return starts.size() - 1; }
  Index entries() const { return columns.size(); }
  SparseRows<double> view() const { return {starts.data(), columns.data(), values.data(), rows()}; }

  Eigen::VectorXi starts = Eigen::VectorXi::Zero(1);
  Eigen::VectorXi columns;
  Vector values;
  Index cols = 0;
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
    if (slot >= row_start_) {
      values_[slot] += value;
    } else {
      slot = static_cast<int>(columns_.size());
      columns_.push_back(column);
      values_.push_back(value);
    }
  }

  void end_row();

  Index entries() const { return std::ssize(columns_); }
  void reserve(Index rows, Index entries);

  /// Copies the rows to where they begin in `matrix`.
  void copy_to(Csr& matrix, Index first_row, Index first_entry) const;

 private:
  std::vector<int> slot_;  // Each column last stood at this place among the entries.
  std::vector<int> ends_;
  std::vector<int> columns_;
  std::vector<double> values_;
  int row_start_ = 0;
};

/// Refuses more entries than an int can count.
void require_int_entries(Index entries);

/// Returns the matrix whose row i holds what fill(i, accumulator) adds. Rows are filled on all threads.
Csr assemble_rows(Index rows, Index cols, const std::function<void(Index, RowAccumulator&)>& fill);

Csr transposed(const Csr& matrix);

/// Row i of the result is row rows[i] of the matrix, or empty where that is negative.
Csr gathered_rows(const Csr& matrix, std::span<const int> rows);

void scale_rows(Csr& matrix, const Vector& factors);

/// Returns the entries of a dense matrix that are not zero.
Csr to_sparse(const Matrix& dense);

Matrix product(const Csr& a, const Matrix& x);

/// Copies between this form and the compressed one of Eigen, whose outer vectors are the rows here.
template <class Sparse>
void copy_to(const Csr& matrix, Sparse& copy) {
  Sparse::IsRowMajor ? copy.resize(matrix.rows(), matrix.cols) : copy.resize(matrix.cols, matrix.rows());
  copy.resizeNonZeros(matrix.entries());
  std::copy_n(matrix.starts.data(), matrix.starts.size(), copy.outerIndexPtr());
  std::copy_n(matrix.columns.data(), matrix.entries(), copy.innerIndexPtr());
  std::copy_n(matrix.values.data(), matrix.entries(), copy.valuePtr());
}
template <class Sparse>
Csr copy_of(const Sparse& matrix) {
  Csr copy(matrix.outerSize(), matrix.innerSize(), matrix.nonZeros());
  std::copy_n(matrix.outerIndexPtr(), copy.starts.size(), copy.starts.data());
  std::copy_n(matrix.innerIndexPtr(), copy.entries(), copy.columns.data());
  std::copy_n(matrix.valuePtr(), copy.entries(), copy.values.data());
  return copy;
}

/// Returns a copy of a symmetric matrix with its entries in order, for Eigen's factorisations.
SparseMatrix to_eigen(const Csr& symmetric);

}  // namespace madmm
