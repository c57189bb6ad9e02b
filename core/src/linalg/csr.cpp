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
namespace {

void reserve(Csr& matrix, Index rows, Index entries) {
  matrix.starts.reserve(rows + 1);
  matrix.columns.reserve(entries);
  matrix.values.reserve(entries);
  prefer_huge_pages(matrix.columns.data(), entries);
  prefer_huge_pages(matrix.values.data(), entries);
}

Csr blank(Index rows, Index cols, Index entries) {
  Csr matrix;
  matrix.cols = cols;
  reserve(matrix, rows, entries);
  matrix.starts.resize(rows + 1);
  matrix.columns.resize(entries);
  matrix.values.resize(entries);
  return matrix;
}

}  // namespace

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
    const Index band_rows = first_row(band + 1) - first_row(band);
    for (Index i = first_row(band); i < first_row(band + 1); ++i) {
      // Growing by doubling would touch twice the memory. The first rows tell what the rest will take.
      if (filled.rows() == band_rows / 16) reserve(filled, band_rows, 20 * filled.entries());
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
  Csr matrix = blank(rows, cols, entries);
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
  Csr result = blank(matrix.cols, matrix.rows(), matrix.entries());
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
