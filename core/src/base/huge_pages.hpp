#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <memory>

namespace madmm {

/// Asks for huge pages under a large array that is not yet written. A pass over it then misses the TLB less,
/// and the first one takes fewer page faults. It is only advice, which a system may ignore.
template <class T>
void prefer_huge_pages([[maybe_unused]] T* values, [[maybe_unused]] std::size_t count) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = std::size_t{1} << 21;
  void* first = values;
  std::size_t bytes = count * sizeof(T);
  if (std::align(page, page, first, bytes) != nullptr) madvise(first, bytes / page * page, MADV_HUGEPAGE);
#endif
}

/// Returns an Eigen matrix on huge pages, with its entries not yet set.
template <class Dense>
Dense on_huge_pages(std::ptrdiff_t rows, std::ptrdiff_t cols) {
  Dense matrix(rows, cols);
  prefer_huge_pages(matrix.data(), matrix.size());
  return matrix;
}

}  // namespace madmm
