#include "support/allocations.hpp"

#include <atomic>
#include <cstdlib>

namespace {
std::atomic<long> malloc_calls{0};
}

#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
#define MADMM_COUNTS_ALLOCATIONS true
// Eigen, operator new and the OpenMP runtime all end here.
extern "C" void* __libc_malloc(std::size_t size);  // NOLINT: glibc's name
extern "C" __attribute__((visibility("default"))) void* malloc(
    std::size_t size) noexcept {  // NOLINT: glibc's name
  malloc_calls.fetch_add(1, std::memory_order_relaxed);
  return __libc_malloc(size);
}
#else
#define MADMM_COUNTS_ALLOCATIONS false
#endif

namespace madmm::test {

bool counts_allocations() { return MADMM_COUNTS_ALLOCATIONS; }

::testing::AssertionResult iterates_without_allocating(int first, int last,
                                                       const std::function<void(const Options&)>& solve) {
  const long at_start = malloc_calls;
  long at_first = -1;
  long at_last = -1;
  solve({.tolerance = 1e-14, .max_iterations = last, .callback = [&](const Iteration& iteration) {
           if (iteration.number == first) at_first = malloc_calls;
           if (iteration.number == last) at_last = malloc_calls;
           return Control::proceed;
         }});
  if (at_last < 0) return ::testing::AssertionFailure() << "the solve ended before iteration " << last;
  if (at_first == at_start)
    return ::testing::AssertionFailure() << "not even the set-up was seen to allocate";
  if (at_last != at_first) return ::testing::AssertionFailure() << at_last - at_first << " allocations";
  return ::testing::AssertionSuccess();
}

}  // namespace madmm::test
