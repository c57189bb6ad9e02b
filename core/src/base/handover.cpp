#include <madmm/handover.hpp>

#include <memory>

namespace madmm::detail {

SparseAllocator library_sparse_allocator() noexcept { return sparse_allocator; }

void destroy_in_library(SparseMatrix& matrix) noexcept { std::destroy_at(&matrix); }
void destroy_in_library(Eigen::SparseMatrix<double, Eigen::RowMajor>& matrix) noexcept {
  std::destroy_at(&matrix);
}

}  // namespace madmm::detail
