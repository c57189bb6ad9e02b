#pragma once

#include <algorithm>
#include <limits>

#include "base/stopwatch.hpp"

namespace madmm::bench {

/// The shortest wall-clock time of several calls, which is the one that the machine disturbed least.
template <class Call>
double best_seconds(int repeats, const Call& call) {
  double best = std::numeric_limits<double>::infinity();
  for (int repeat = 0; repeat < repeats; ++repeat) {
    const Stopwatch clock;
    call();
    best = std::min(best, clock.seconds());
  }
  return best;
}

}  // namespace madmm::bench
