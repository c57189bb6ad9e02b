#pragma once

#include <omp.h>

#include <cstddef>
#include <exception>

namespace madmm {

/// Says whether these tasks are best run without a parallel region. That beats an if clause: even a team of
/// one costs the OpenMP runtime an allocation.
inline bool runs_serially(std::ptrdiff_t count) {
  return count <= 1 || omp_in_parallel() != 0 || omp_get_max_threads() == 1;
}

/// Calls task(i) for each i below `count`, handed to the threads as they become free. Kernels inside a task
/// run on its thread alone. If tasks throw, the exception of the lowest i reaches the caller.
template <class Task>
void parallel_for(std::ptrdiff_t count, const Task& task) {
  if (runs_serially(count)) {
    for (std::ptrdiff_t i = 0; i < count; ++i) task(i);
    return;
  }
  std::exception_ptr failure;
  std::ptrdiff_t first_failed = count;
#pragma omp parallel for schedule(dynamic)
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    try {
      task(i);
    } catch (...) {
#pragma omp critical(madmm_parallel_for)
      if (i < first_failed) {
        first_failed = i;
        failure = std::current_exception();
      }
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace madmm
