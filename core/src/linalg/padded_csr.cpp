#include "linalg/padded_csr.hpp"

#include "base/huge_pages.hpp"
#include "kernels/sparse.hpp"
#include "kernels/tiles.hpp"

namespace madmm {

PaddedCsr::PaddedCsr(const Csr& matrix, double factor) : starts(matrix.rows() + 1) {
  constexpr Index group = kernels::row_padding;
  Index entries = starts[0] = 0;
  for (Index i = 0; i < matrix.rows(); ++i) {
    entries += (matrix.starts[i + 1] - matrix.starts[i] + group - 1) / group * group;
    starts[i + 1] = static_cast<int>(entries);
  }
  require_int_entries(entries);
  columns = on_huge_pages<Eigen::VectorXi>(entries, 1);
  values = on_huge_pages<Eigen::VectorXf>(entries, 1);
  for_each_tile(matrix.rows(), 8, [&](Rows rows) {
    for (Index i = rows.begin; i < rows.end; ++i) {
      int entry = starts[i];
      for_each_entry(matrix.view(), i, [&](int column, double value) {
        columns[entry] = column;
        values[entry++] = static_cast<float>(factor * value);
      });
      for (; entry < starts[i + 1]; ++entry) {
        columns[entry] = columns[entry - 1];
        values[entry] = 0;
      }
    }
  });
}

}  // namespace madmm
