#pragma once

#include <string_view>

namespace madmm {

/// Returns the bytes that this process may hold at most: the least of the machine's memory, the process's
/// limits and those of its control groups, which is how batch systems and containers cap a job.
double memory_limit();

/// Throws an InputError, "<what> needs ... of memory", if `bytes` are over the limit.
void require_memory(double bytes, std::string_view what);

}  // namespace madmm
