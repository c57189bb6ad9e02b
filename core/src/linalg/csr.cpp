#include "linalg/csr.hpp"

#include <omp.h>

#include <algorithm>
#include <limits>
#include <numeric>

#include "base/huge_pages.hpp"
#include "base/parallel_for.hpp"
#include "base/require.hpp"
#include "kernels/sparse.hpp"
#include "kernels/tiles.hpp"

namespace madmm {

Csr::Csr(Index row_count, Index col_count, Index entry_count) : starts(row_count + 1), cols(col_count) {
  require_int_entries(entry_count);
  starts[0] = 0;
  columns = on_huge_pages<Eigen::VectorXi>(entry_count, 1);
  values = on_huge_pages<Vector>(entry_count, 1);
}

void RowAccumulator::end_row() {
  require_int_entries(entries());
  row_start_ = static_cast<int>(entries());
  ends_.push_back(row_start_);
}

void RowAccumulator::reserve(Index rows, Index entries) {
  ends_.reserve(rows);
  columns_.reserve(entries);
  values_.reserve(entries);
  prefer_huge_pages(columns_.data(), entries);
  prefer_huge_pages(values_.data(), entries);
}

void RowAccumulator::copy_to(Csr& matrix, Index first_row, Index first_entry) const {
  std::copy(columns_.begin(), columns_.end(), matrix.columns.data() + first_entry);
  std::copy(values_.begin(), values_.end(), matrix.values.data() + first_entry);
  for (const int end : ends_) matrix.starts[++first_row] = static_cast<int>(first_entry + end);
}

void require_int_entries(Index entries) {
  require(entries <= std::numeric_limits<int>::max(), "a sparse matrix would have ", entries,
          " entries, and the limit is 2^31 - 1");
}

Csr assemble_rows(Index rows, Index cols, const std::function<void(Index, RowAccumulator&)>& fill) {
  constexpr Index least_band_rows = 256;
  const Index band_count = std::clamp<Index>(rows / least_band_rows, 1, omp_get_max_threads());
  const auto first_row = [&](Index band) { return rows * band / band_count; };
  std::vector<RowAccumulator> bands(band_count, RowAccumulator(0));
  parallel_for(band_count, [&](Index band) {
    RowAccumulator accumulator(cols);  // It is local, since neighbours in `bands` share a cache line.
    const Index band_rows = first_row(band + 1) - first_row(band);
    for (Index i = 0; i < band_rows; ++i) {
      // Growing by doubling would touch twice the memory. The first rows tell what the rest will take.
      if (i == band_rows / 16) accumulator.reserve(band_rows, 20 * accumulator.entries());
      fill(first_row(band) + i, accumulator);
      accumulator.end_row();
    }
    bands[band] = std::move(accumulator);
  });

  std::vector<Index> first_entry{0};
  for (const RowAccumulator& band : bands) first_entry.push_back(first_entry.back() + band.entries());
  Csr matrix(rows, cols, first_entry.back());
  parallel_for(band_count,
               [&](Index band) { bands[band].copy_to(matrix, first_row(band), first_entry[band]); });
  return matrix;
}

Csr transposed(const Csr& matrix) {
  Csr result(matrix.cols, matrix.rows(), matrix.entries());
  result.starts.setZero();
  for (const int column : matrix.columns) ++result.starts[column + 1];
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  Eigen::VectorXi next = result.starts;
  for (int i = 0; i < matrix.rows(); ++i) {
    for_each_entry(matrix.view(), i, [&](int j, double value) {
      result.columns[next[j]] = i;
      result.values[next[j]++] = value;
    });
  }
  return result;
}

Csr gathered_rows(const Csr& matrix, std::span<const int> rows) {
  const auto length = [&](int row) { return row < 0 ? 0 : matrix.starts[row + 1] - matrix.starts[row]; };
  Csr result(std::ssize(rows), matrix.cols,
             std::transform_reduce(rows.begin(), rows.end(), Index{0}, std::plus<Index>(), length));
  std::transform_inclusive_scan(rows.begin(), rows.end(), result.starts.data() + 1, std::plus<>(), length);
  for_each_tile(result.rows(), 8, [&](Rows tile) {
    for (Index i = tile.begin; i < tile.end; ++i) {
      if (rows[i] < 0) continue;
      int entry = result.starts[i];
      for_each_entry(matrix.view(), rows[i], [&](int column, double value) {
        result.columns[entry] = column;
        result.values[entry++] = value;
      });
    }
  });
  return result;
}

void scale_rows(Csr& matrix, const Vector& factors) {
  for_each_tile(matrix.rows(), 8, [&](Rows tile) {
    for (Index i = tile.begin; i < tile.end; ++i) {
      for (int entry = matrix.starts[i]; entry < matrix.starts[i + 1]; ++entry)
        matrix.values[entry] *= factors[i];
    }
  });
}

Csr to_sparse(const Matrix& dense) {
  return assemble_rows(dense.rows(), dense.cols(), [&](Index i, RowAccumulator& row) {
    for (int j = 0; j < dense.cols(); ++j) {
      if (dense(i, j) != 0) row.add(j, dense(i, j));
    }
  });
}

Matrix product(const Csr& a, const Matrix& x) {
  auto result = on_huge_pages<Matrix>(a.rows(), x.cols());
  kernels::sparse_product(a.view(), x, result);
  return result;
}

SparseMatrix to_eigen(const Csr& symmetric) {
  const Csr sorted = transposed(symmetric);
  return Eigen::Map<const SparseMatrix>(sorted.rows(), sorted.cols, sorted.entries(), sorted.starts.data(),
                                        sorted.columns.data(), sorted.values.data());
}

}  // namespace madmm
