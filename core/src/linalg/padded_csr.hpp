#pragma once

#include <concepts>

#include "kernels/tiles.hpp"
#include "linalg/csr.hpp"

namespace madmm {

/// A sparse matrix as the multigrid's kernels take it: in single precision, and with each row's entries
/// followed by zeros up to a multiple of kernels::row_padding.
struct PaddedCsr {
  PaddedCsr() = default;

  /// Each entry of the matrix becomes convert(row, column, value).
  template <std::invocable<Index, int, double> Convert>
  PaddedCsr(const Csr& matrix, const Convert& convert) {
    make_room(matrix);
    for_each_tile(matrix.rows(), 8, [&](Rows rows) {
      for (Index i = rows.begin; i < rows.end; ++i) {
        int entry = starts[i];
        for_each_entry(matrix.view(), i, [&](int column, double value) {
          columns[entry] = column;
          values[entry++] = static_cast<float>(convert(i, column, value));
        });
        for (; entry < starts[i + 1]; ++entry) {
          columns[entry] = columns[entry - 1];
          values[entry] = 0;
        }
      }
    });
  }

  /// Holds factor · matrix.
  PaddedCsr(const Csr& matrix, double factor);

  SparseRows<float> view() const { return {starts.data(), columns.data(), values.data(), starts.size() - 1}; }

  Eigen::VectorXi starts;
  Eigen::VectorXi columns;
  Eigen::VectorXf values;

 private:
  void make_room(const Csr& matrix);
};

}  // namespace madmm
