#pragma once

#include <string>

#include <madmm/matrix.hpp>

#include "base/collective.hpp"
#include "io/bytes.hpp"

namespace madmm::io {

/// A view of a dense or a sparse matrix, row by row. So each format is written once, and a dense file needs
/// no dense matrix. The matrix must outlive the view.
class MatrixRows {
 public:
  using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  MatrixRows() = default;
  MatrixRows(const Matrix& dense) : rows_(dense.rows()), cols_(dense.cols()), dense_(&dense) {}
  MatrixRows(const Sparse& sparse) : rows_(sparse.rows()), cols_(sparse.cols()), sparse_(&sparse) {}

  /// Takes the view as this rank's run of the rows of a matrix. All ranks call it, and then each writer that
  /// they give it to.
  MatrixRows divided_among(const Communicator& ranks) const {
    MatrixRows own = *this;
    own.ranks_ = &ranks;
    return own;
  }
  const Communicator& ranks() const { return *ranks_; }

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  /// Returns how many entries are stored.
  Index entries() const { return sparse_ != nullptr ? sparse_->nonZeros() : rows_ * cols_; }

  /// Calls use(column, value) for each entry that is stored in a row, from the column `first` up to `last`.
  template <class Use>
  void for_each(Index row, Index first, Index last, const Use& use) const {
    if (sparse_ == nullptr) {
      for (Index column = first; column < last; ++column) use(column, (*dense_)(row, column));
      return;
    }
    for (Sparse::InnerIterator entry(*sparse_, row); entry && entry.index() < last; ++entry) {
      if (entry.index() >= first) use(Index{entry.index()}, entry.value());
    }
  }

  /// Does the same for all entries of a row that are not zero.
  template <class Use>
  void for_each_nonzero(Index row, const Use& use) const {
    for_each(row, 0, cols_, [&](Index column, double value) {
      if (value != 0) use(column, value);
    });
  }

 private:
  const Communicator* ranks_ = &single_process();
  Index rows_ = 0;
  Index cols_ = 0;
  const Matrix* dense_ = nullptr;
  const Sparse* sparse_ = nullptr;
};

/// Appends a whole row, with its zeros.
template <class Number>
void append_binary_row(std::string& bytes, const MatrixRows& values, Index row, std::endian order) {
  const std::size_t start = bytes.size();
  bytes.resize(start + values.cols() * sizeof(Number));
  values.for_each(row, 0, values.cols(), [&](Index column, double value) {
    store_binary(&bytes[start + column * sizeof(Number)], static_cast<Number>(value), order);
  });
}

}  // namespace madmm::io
