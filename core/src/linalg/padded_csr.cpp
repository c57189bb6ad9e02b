#include "linalg/padded_csr.hpp"

#include "base/huge_pages.hpp"
#include "kernels/sparse.hpp"

namespace madmm {

PaddedCsr::PaddedCsr(const Csr& matrix, double factor)
    : PaddedCsr(matrix, [=](Index /*row*/, int /*column*/, double value) { return factor * value; }) {}

void PaddedCsr::make_room(const Csr& matrix) {
  constexpr Index group = kernels::row_padding;
  starts.resize(matrix.rows() + 1);
  Index entries = starts[0] = 0;
  for (Index i = 0; i < matrix.rows(); ++i) {
    entries += (matrix.starts[i + 1] - matrix.starts[i] + group - 1) / group * group;
    starts[i + 1] = static_cast<int>(entries);
  }
  require_int_entries(entries);
  columns = on_huge_pages<Eigen::VectorXi>(entries, 1);
  values = on_huge_pages<Eigen::VectorXf>(entries, 1);
}

}  // namespace madmm
