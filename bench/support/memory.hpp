#pragma once

#include <malloc.h>

#include <cmath>
#include <fstream>
#include <string>

namespace madmm::bench {

/// The most memory that the process holds during the call, what it held before included. Linux only.
template <class Call>
double peak_bytes(const Call& call) {
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << 5;  // Resets the high-water mark.
  call();
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != "VmHWM:") continue;
  double kilobytes = NAN;
  status >> kilobytes;
  return 1024 * kilobytes;
}

}  // namespace madmm::bench
