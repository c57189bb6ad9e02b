#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include <madmm/matrix.hpp>

#include "graph/scaling.hpp"

namespace madmm::app::report {

/// Up to `most` different numbers below `count`: those that are `wanted`, and then others in random order.
inline std::vector<int> sample(Index most, Index count, std::span<const int> wanted = {}) {
  Random random(0);
  std::vector<int> candidates = some_points(most, count, random);
  candidates.insert(candidates.begin(), wanted.begin(), wanted.end());
  std::vector<bool> taken(count);
  std::vector<int> chosen;
  for (const int candidate : candidates) {
    if (!taken[candidate] && std::ssize(chosen) < most) chosen.push_back(candidate);
    taken[candidate] = true;
  }
  return chosen;
}

/// Where each number below `count` stands in `chosen`, or -1.
inline std::vector<int> places_in(std::span<const int> chosen, Index count) {
  std::vector<int> places(count, -1);
  for (int place = 0; place < std::ssize(chosen); ++place) places[chosen[place]] = place;
  return places;
}

}  // namespace madmm::app::report
