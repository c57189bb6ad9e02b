#pragma once

#include <concepts>
#include <cstddef>
#include <type_traits>

// The kernels see memory through these views and never through Eigen, so that no Eigen code is compiled for
// an instruction set that the processor may lack.

namespace madmm {

using Index = std::ptrdiff_t;

/// The rows begin, …, end − 1.
struct Rows {
  Index begin;
  Index end;

  Index size() const { return end - begin; }
};

/// Views these rows of an Eigen matrix.
template <class Dense>
auto rows_of(Dense& matrix, Rows rows) {
  return matrix.middleRows(rows.begin, rows.size());
}

/// A view of a dense row-major matrix without gaps between its rows.
template <class T>
struct Block {
  T* data = nullptr;
  Index rows = 0;
  Index cols = 0;

  Block() = default;
  Block(T* first, Index row_count, Index col_count) : data(first), rows(row_count), cols(col_count) {}

  template <class Mutable>
  requires std::same_as<const Mutable, T> Block(Block<Mutable> other)
      : Block(other.data, other.rows, other.cols) {}

  /// Views a row-major Eigen matrix, a map of one, or a range of its rows.
  template <class Dense>
  requires(std::remove_reference_t<Dense>::IsRowMajor != 0 &&
           std::convertible_to<decltype(std::declval<Dense&>().data()), T*>)
      Block(Dense&& matrix)  // NOLINT(bugprone-forwarding-reference-overload)
      : Block(matrix.data(), matrix.rows(), matrix.cols()) {}

  T* row(Index i) const { return data + i * cols; }
  Block operator[](Rows range) const { return {row(range.begin), range.size(), cols}; }
};

/// A view of a sparse matrix in compressed rows.
template <class T>
struct SparseRows {
  const int* starts = nullptr;  // There is one more than there are rows.
  const int* columns = nullptr;
  const T* values = nullptr;
  Index rows = 0;

  Index entries() const { return starts[rows] - starts[0]; }
  SparseRows operator[](Rows range) const { return {starts + range.begin, columns, values, range.size()}; }
};

/// Views the rows of a compressed row-major Eigen matrix, or of the transpose of a column-major one. So a
/// symmetric matrix may be either.
template <class Sparse>
SparseRows<typename Sparse::Scalar> outer_rows(const Sparse& matrix) {
  return {matrix.outerIndexPtr(), matrix.innerIndexPtr(), matrix.valuePtr(), matrix.outerSize()};
}

}  // namespace madmm
