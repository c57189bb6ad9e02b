#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <memory>

namespace madmm {

/// Asks for huge pages under a large array that is not yet written. A pass over it then misses the TLB less,
/// and the first one takes fewer page faults. It is only advice, which a system may ignore.
inline void prefer_huge_pages([[maybe_unused]] double* values, [[maybe_unused]] std::size_t count) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t page = std::size_t{1} << 21;
  void* first = values;
  std::size_t bytes = count * sizeof(double);
  if (std::align(page, page, first, bytes) != nullptr) madvise(first, bytes / page * page, MADV_HUGEPAGE);
#endif
}

}  // namespace madmm
