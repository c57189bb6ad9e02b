#include "linalg/csr.hpp"

#include <omp.h>

#include <algorithm>
#include <limits>
#include <numeric>

#include "base/huge_pages.hpp"
#include "base/parallel_for.hpp"
#include "base/require.hpp"
#include "kernels/sparse.hpp"

namespace madmm {

void RowAccumulator::end_row(Csr& matrix) {
  std::sort(row_.begin(), row_.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
  for (const auto& [column, value] : row_) {
    matrix.columns.push_back(column);
    matrix.values.push_back(value);
    slot_[column] = -1;
  }
  matrix.starts.push_back(static_cast<int>(matrix.columns.size()));
  row_.clear();
}

void require_int_entries(Index entries) {
  require(entries <= std::numeric_limits<int>::max(), "a sparse matrix would have ", entries,
          " entries, and the limit is 2^31 - 1");
}

Csr assemble_rows(Index rows, Index cols, const std::function<void(Index, RowAccumulator&)>& fill) {
  constexpr Index least_band_rows = 256;
  const Index band_count = std::clamp<Index>(rows / least_band_rows, 1, omp_get_max_threads());
  const auto first_row = [&](Index band) { return rows * band / band_count; };
  std::vector<Csr> bands(band_count);
  parallel_for(band_count, [&](Index band) {
    RowAccumulator accumulator(cols);
    Csr filled;  // Local, since neighbours in `bands` share a cache line.
    for (Index i = first_row(band); i < first_row(band + 1); ++i) {
      fill(i, accumulator);
      accumulator.end_row(filled);
    }
    bands[band] = std::move(filled);
  });

  std::vector<Index> first_entry{0};
  for (const Csr& band : bands)
    first_entry.push_back(first_entry.back() + static_cast<Index>(band.columns.size()));
  const Index entries = first_entry.back();
  require_int_entries(entries);
  Csr matrix{std::vector<int>(rows + 1), std::vector<int>(entries), std::vector<double>(entries), cols};
  parallel_for(band_count, [&](Index band) {
    const Csr& from = bands[band];
    const auto offset = static_cast<int>(first_entry[band]);
    std::copy(from.columns.begin(), from.columns.end(), matrix.columns.begin() + offset);
    std::copy(from.values.begin(), from.values.end(), matrix.values.begin() + offset);
    for (Index i = 1; i <= from.rows(); ++i) matrix.starts[first_row(band) + i] = offset + from.starts[i];
  });
  return matrix;
}

Csr transposed(const Csr& matrix) {
  Csr result{std::vector<int>(matrix.cols + 1), std::vector<int>(matrix.entries()),
             std::vector<double>(matrix.entries()), matrix.rows()};
  for (const int column : matrix.columns) ++result.starts[column + 1];
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  std::vector<int> next = result.starts;
  for (int i = 0; i < matrix.rows(); ++i) {
    for_each_entry(matrix.view(), i, [&](int j, double value) {
      result.columns[next[j]] = i;
      result.values[next[j]++] = value;
    });
  }
  return result;
}

Matrix product(const Csr& a, const Matrix& x) {
  auto result = on_huge_pages<Matrix>(a.rows(), x.cols());
  kernels::sparse_product(a.view(), x, result);
  return result;
}

SparseMatrix to_eigen(const Csr& symmetric) {
  return Eigen::Map<const SparseMatrix>(symmetric.rows(), symmetric.cols, symmetric.entries(),
                                        symmetric.starts.data(), symmetric.columns.data(),
                                        symmetric.values.data());
}

}  // namespace madmm
